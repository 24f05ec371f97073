#include "common/likelihood/model/lattice.h"

#include <stdlib.h>

/* In radii, and at least in pixels: the room that a box leaves for a shift. */
#define BOX_MARGIN 0.2
#define LEAST_BOX_MARGIN 4.0

typedef struct {
    int squared, at[3];
} Point;

static int compare_points(const void *a, const void *b) {
    const Point *left = a, *right = b;
    int gap = left->squared - right->squared;
    for (int axis = 2; axis >= 0 && gap == 0; axis--)
        gap = left->at[axis] - right->at[axis];
    return gap;
}

/* Gives their number. `points` may be NULL. */
static int list_half_space(int dim, int limit, Point *points) {
    Box all = box_around_origin(dim, limit);
    int count = 0;
    FOR_EACH_POINT (k, all) {
        int squared = k[0] * k[0] + k[1] * k[1] + k[2] * k[2];
        if (squared >= limit * limit || (k[0] ? k[0] : k[1] ? k[1] : k[2]) < 0)
            continue;
        if (points)
            points[count] = (Point){squared, {k[0], k[1], k[2]}};
        count++;
    }
    if (points)
        qsort(points, (size_t)count, sizeof *points, compare_points);
    return count;
}

float measured_share(const Lattice *lattice, const WedgeNormals *normals, const double k[3]) {
    enum { SAMPLES = 64 };
    double nearest =
        fmin(fabs(dot_product(normals->at[0], k)), fabs(dot_product(normals->at[1], k)));
    if (nearest * lattice->box > 1)
        return wedge_measures(normals, k);
    int count = 0;
    for (int index = 0; index < SAMPLES; index++) {
        double point[3];
        spread_point(3, index / 2, point);
        for (int axis = 0; axis < 3; axis++)
            point[axis] = k[axis] + (index % 2 ? 1 : -1) * point[axis] / lattice->box;
        count += wedge_measures(normals, point);
    }
    return (float)count / SAMPLES;
}

static void take_points(Lattice *lattice, const Point *points, int count) {

    for (int i = 0; i < count; i++) {
        for (int axis = 0; axis < 3; axis++)
            lattice->axis[axis][i] = (float)((double)points[i].at[axis] / lattice->box);
        lattice->shell[i] = (uint16_t)lround(sqrt(points[i].squared));
        lattice->ends[lattice->shell[i]] = i + 1;
    }
    /* The padding inserts only zeros, but at the origin those would race with another thread's
     * sums. */
    for (int i = count; i < whole_runs(count); i++)
        for (int axis = 0; axis < 3; axis++)
            lattice->axis[axis][i] = lattice->axis[axis][count - 1];
    for (int shell = 1; shell <= MAX_BAND; shell++)
        lattice->ends[shell] = max_int(lattice->ends[shell], lattice->ends[shell - 1]);
}

bool lattice_init(Lattice *lattice, Pool *pool, const Setup *setup, const Kernels *kernels) {
    double radius = setup->radius;
    /* A cut is resampled in quarters of its side. */
    int box = 2 * fast_size((int)ceil(radius + fmax(LEAST_BOX_MARGIN, BOX_MARGIN * radius)), false),
        count = list_half_space(setup->dim, box / 2, NULL);
    *lattice = (Lattice){setup,
                         kernels,
                         pose_kernels(kernels),
                         .dim = setup->dim,
                         .signal_dim = signal_dim(setup),
                         .box = box,
                         .padded = signal_dim(setup) == 2 ? 2 * box : padded_side(radius),
                         .top_band = box / 2};
    for (int axis = 0; axis < 3; axis++)
        lattice->axis[axis] = POOL_NEW(pool, float, whole_runs(count));
    lattice->shell = POOL_NEW(pool, uint16_t, whole_runs(count));

    Pool scratch = {0};
    Point *points = POOL_NEW(&scratch, Point, count);
    bool ok = points && !pool->failed &&
              symmetry_make(&lattice->symmetry, *setup->symmetry ? setup->symmetry : "C1");
    if (ok)
        take_points(lattice, points, list_half_space(setup->dim, box / 2, points));
    pool_free(&scratch);
    return ok;
}

HalfCube cube_for_band(const Lattice *lattice, int band) {
    int last = min_int(whole_runs(lattice->ends[band]), lattice->ends[MAX_BAND]) - 1;
    double frequency = sqrt(square(lattice->axis[0][last]) + square(lattice->axis[1][last]) +
                            square(lattice->axis[2][last]));
    return half_cube_shape(lattice->signal_dim,
                           min_int(lattice->padded / 2, (int)(lattice->padded * frequency + 0.01)) +
                               1);
}

int band_of_period(const Lattice *lattice, double period) {
    return max_int(2, min_int(lattice->top_band, (int)lround(lattice->box / period)));
}

double unknowns_on_shell(const Lattice *lattice, int shell) {
    int dim = lattice->signal_dim;
    return ball_volume(dim, lattice->setup->radius / lattice->box) / lattice->symmetry.order *
           (ball_volume(dim, shell + 0.5) - ball_volume(dim, fmax(0, shell - 0.5)));
}

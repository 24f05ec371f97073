#include "common/likelihood/slices/lattice.h"

#include "common/core/transfer/transform.h"
#include "common/data/sums.h"
#include "common/likelihood/slices/tuning.h"

#include <stdlib.h>

typedef struct {
    int x, y, squared;
} Point;

static int compare_points(const void *a, const void *b) {
    const Point *left = a, *right = b;
    return left->squared != right->squared ? left->squared - right->squared
           : left->y != right->y           ? left->y - right->y
                                           : left->x - right->x;
}

static int list_half_plane(int limit, Point *points) {
    int count = 0;
    for (int y = -limit; y <= limit; y++)
        for (int x = y < 0; x * x + y * y < limit * limit; x++)
            points[count++] = (Point){x, y, x * x + y * y};
    qsort(points, (size_t)count, sizeof *points, compare_points);
    return count;
}

bool lattice_make(Lattice *lattice, Pool *pool, double radius, const Kernels *kernels) {
    int box =
        fast_size((int)ceil(2 * (radius + fmax(LEAST_DISC_MARGIN, DISC_MARGIN * radius))), false);
    size_t room = (size_t)box * box / 2 + RUN;
    *lattice = (Lattice){.kernels = slice_kernels(kernels),
                         .radius = radius,
                         .box = box,
                         .padded = padded_side(radius),
                         .top_band = box / 2,
                         .x = POOL_NEW(pool, float, room),
                         .y = POOL_NEW(pool, float, room),
                         .shell = POOL_NEW(pool, uint16_t, room)};
    Point *points = POOL_NEW(pool, Point, room);
    if (pool->failed)
        return false;
    lattice->count = list_half_plane(lattice->top_band, points);
    for (int i = 0; i < lattice->count; i++) {
        lattice->x[i] = (float)points[i].x / (float)box;
        lattice->y[i] = (float)points[i].y / (float)box;
        lattice->shell[i] = (uint16_t)lround(sqrt(points[i].squared));
        lattice->count_within[lattice->shell[i]] = RUN * (i / RUN + 1);
    }
    return true;
}

ByShell by_shell_flat(double value) {
    ByShell flat;
    for (int shell = 0; shell <= MAX_BAND; shell++)
        flat.at[shell] = value;
    return flat;
}

int lattice_reach(const Lattice *lattice, int band) {
    int last = min_int(lattice->count, lattice->count_within[band]) - 1;
    double frequency =
        fmax(hypotf(lattice->x[last], lattice->y[last]), (double)band / lattice->box);
    return min_int(lattice->padded / 2, (int)(lattice->padded * frequency + 0.01)) + 1;
}

#include "common/likelihood/passes/extent.h"

#include <gsl/gsl_errno.h>
#include <gsl/gsl_linalg.h>

/* In radii: how far the data are followed, and the steps. */
#define REACH 3.0
#define STEP_2D 0.07
#define STEP_3D 0.15
/* In its radii: how far a ball is fitted, and how far what it leaves is added up. Over that stretch
 * the fringes of an unknown CTF cancel, and neighbours have not begun. */
#define FITTED_REACH 2.0
#define TESTED_REACH 1.4
#define RIDGE 1e-6
/* A ball is too small if it leaves the first share of the energy, by this many standard errors. One
 * that is large enough leaves under the last, even in a crowd. */
#define MOST_LEFT 0.005
#define LEAST_ERRORS 6.0
#define NEGLIGIBLE_LEFT 0.001
/* The furthest parts of a signal hardly show in a mean, and lie this factor beyond its end. */
#define SAFETY_FACTOR 1.2
enum { ENOUGH_COPIES = 400, LEAST_COPIES = 20, MOST_RINGS = 66 };
/* The terms of a fit: a level, and then the rings. */
enum { BACKGROUND, FIRST_RING, MOST_TERMS = FIRST_RING + MOST_RINGS };

typedef struct {
    int rings; /* that hold data */
    double mean[MOST_RINGS], count[MOST_RINGS];
    double terms[MOST_TERMS][MOST_RINGS]; /* what each gives in the data */
} Profile;

bool extent_init(Extent *extent, const Setup *setup) {
    *extent = (Extent){
        setup,
        .stride = max_int(1, (int)lround((setup->dim == 2 ? STEP_2D : STEP_3D) * setup->radius))};
    int side = 2 * (int)(REACH * setup->radius / extent->stride) + 1;
    return grid_new_cube(&extent->totals, &extent->pool, setup->dim, side) &&
           grid_new_cube(&extent->counts, &extent->pool, setup->dim, side) &&
           grid_new_cube(&extent->used, &extent->pool, setup->dim, side);
}

bool extent_wants_copies(const Extent *extent) {
    return extent->copies < ENOUGH_COPIES;
}

/* A window is used but for the points that lie in, and nearer to, another copy. */
static void clear_neighbours(const Extent *extent, const Copy *copies, int count, const Copy *own) {
    Box window = grid_centred_box(&extent->used);
    double radius = extent->setup->radius / extent->stride;
    for (size_t i = 0; i < volume_of(window.size); i++)
        extent->used.values[i] = 1;
    for (const Copy *other = copies; other < copies + count; other++) {
        int centre[3];
        for (int axis = 0; axis < 3; axis++)
            centre[axis] =
                (int)lround((other->pose.centre[axis] - own->pose.centre[axis]) / extent->stride);
        Box near =
            box_intersection(window, box_grown((Box){{centre[0], centre[1], centre[2]}, {1, 1, 1}},
                                               extent->setup->dim, (int)radius));
        if (other != own)
            FOR_EACH_POINT (point, near)
                if (point_norm((int[]){point[0] - centre[0], point[1] - centre[1],
                                       point[2] - centre[2]}) < fmin(radius, point_norm(point)))
                    extent->used.values[box_index(&window, point)] = 0;
    }
}

static void add_window(Extent *extent, const Patches *patch, const int centre[3]) {
    Box window = grid_centred_box(&extent->totals), whole = box_of_size(patch->size), inside;
    /* A tile lists only the copies of its core, so the neighbours are known only inside that. */
    Box known = patch->overlap
                    ? box_grown(patch->core, extent->setup->dim, -(int)extent->setup->radius)
                    : whole;
    int stride = extent->stride;
    for (int axis = 0; axis < 3; axis++) {
        inside.lo[axis] = (int)ceil((double)(known.lo[axis] - centre[axis]) / stride);
        inside.size[axis] =
            (int)floor((known.lo[axis] + known.size[axis] - 1.0 - centre[axis]) / stride) + 1 -
            inside.lo[axis];
    }
    inside = box_intersection(inside, window);
    FOR_EACH_ROW (start, inside) {
        const float *from =
            patch->values +
            box_index(&whole, (int[]){centre[0] + stride * start[0], centre[1] + stride * start[1],
                                      centre[2] + stride * start[2]});
        for (size_t i = box_index(&window, start), end = i + (size_t)inside.size[0]; i < end;
             i++, from += stride) {
            float used = extent->used.values[i];
            extent->totals.values[i] += used * *from;
            extent->counts.values[i] += used;
            extent->squares += used * square(*from);
            extent->samples += used;
        }
    }
}

static void add_transfer(Extent *extent, const Ctf *ctf) {
    CtfPhase phase = ctf ? ctf_phase(ctf, extent->setup->pixel_size) : (CtfPhase){0};
    for (int knot = 0; knot < KNOTS; knot++) {
        double frequency = knot_frequency(knot) / extent->stride;
        extent->transfer.at[knot] +=
            setup_whitening_at(extent->setup, frequency) *
            (ctf ? (ctf_at(&phase, frequency, 0) + ctf_at(&phase, 0, frequency)) / 2 : 1);
    }
}

void extent_add(Extent *extent, const Patches *patch, const Copy *copies, int count) {
    for (int i = 0; i < count && extent_wants_copies(extent); i++) {
        if (copies[i].class_index == JUNK)
            continue;
        extent->copies++;
        int centre[3] = {0};
        for (int axis = 0; axis < (extent->setup->dim == 2 ? 2 : 3); axis++)
            centre[axis] = (int)lround(copies[i].pose.centre[axis]) - patch->corner[axis];
        clear_neighbours(extent, copies, count, &copies[i]);
        add_window(extent, patch, centre);
        add_transfer(extent, patch_ctf(extent->setup, patch));
    }
}

/* Over each ring, with the points weighed by their counts unless they are totals already. */
static void sum_rings(const Extent *extent, const float *values, bool weighs,
                      double sums[MOST_RINGS]) {
    Box box = grid_centred_box(&extent->totals);
    FOR_EACH_POINT (point, box) {
        size_t i = box_index(&box, point);
        long ring = lround(point_norm(point));
        if (ring <= box.size[0] / 2)
            sums[ring] += values[i] * (weighs ? extent->counts.values[i] : 1);
    }
}

static bool take_profile(Extent *extent, Profile *profile) {
    Grid *grid = &extent->totals;
    Box box = grid_centred_box(grid);
    sum_rings(extent, extent->counts.values, false, profile->count);
    sum_rings(extent, grid->values, false, profile->mean);
    for (int *ring = &profile->rings; profile->count[*ring] >= extent->copies / 2.0; ++*ring) {
        profile->mean[*ring] /= profile->count[*ring];
        profile->terms[BACKGROUND][*ring] = 1;
    }
    for (int ring = 0; ring < profile->rings; ring++) {
        FOR_EACH_POINT (point, box)
            grid->values[box_index(&box, point)] =
                (float)(fmax(0, 1 - fabs(point_norm(point) - ring)) / extent->copies);
        if (!filter_grid(grid, &extent->transfer))
            return false;
        double *term = profile->terms[FIRST_RING + ring];
        sum_rings(extent, grid->values, true, term);
        for (int other = 0; other < profile->rings; other++)
            term[other] /= profile->count[other];
    }
    return true;
}

/* Least squares on the first rings, with the first terms. */
static void fit_terms(const Profile *profile, int rings, int terms, double weights[MOST_TERMS]) {
    double matrix[MOST_TERMS][MOST_TERMS] = {{0}};
    for (int row = 0; row < terms; row++) {
        for (int ring = 0; ring < rings; ring++) {
            double weighed = profile->count[ring] * profile->terms[row][ring];
            weights[row] += weighed * profile->mean[ring];
            for (int column = 0; column <= row; column++)
                matrix[row][column] += weighed * profile->terms[column][ring];
        }
        matrix[row][row] *= 1 + RIDGE;
    }
    gsl_matrix_view system =
        gsl_matrix_view_array_with_tda(matrix[0], (size_t)terms, (size_t)terms, MOST_TERMS);
    gsl_vector_view solution = gsl_vector_view_array(weights, (size_t)terms);
    gsl_set_error_handler_off();
    if (gsl_linalg_cholesky_decomp1(&system.matrix) == 0)
        gsl_linalg_cholesky_svx(&system.matrix, &solution.vector);
}

/* The share of the energy that a ball leaves just outside it, or 0 if noise could leave that. Its
 * radius is in steps of the grid. */
static double share_left(const Extent *extent, const Profile *profile, double radius) {
    int outside = (int)radius + 1, terms = FIRST_RING + outside,
        rings = min_int(profile->rings, (int)(FITTED_REACH * radius) + 1);
    if (rings <= terms)
        return 0;
    double weights[MOST_TERMS] = {0}, left = 0, count = 0, energy = 0;
    fit_terms(profile, rings, terms, weights);
    for (int ring = 0; ring < rings; ring++)
        energy += profile->count[ring] * square(profile->mean[ring] - weights[BACKGROUND]);
    for (int ring = outside; ring < rings && ring <= TESTED_REACH * radius; ring++) {
        double fitted = 0;
        for (int term = 0; term < terms; term++)
            fitted += weights[term] * profile->terms[term][ring];
        left += profile->count[ring] * (profile->mean[ring] - fitted);
        count += profile->count[ring];
    }
    return square(left) > square(LEAST_ERRORS) * count * extent->squares / extent->samples
               ? square(left) / count / energy
               : 0;
}

bool extent_conclude(Extent *extent, double *radius) {
    *radius = 0;
    if (extent->copies < LEAST_COPIES)
        return true;
    Profile *profile = POOL_NEW(&extent->pool, Profile, 1);
    if (!profile || !take_profile(extent, profile))
        return false;
    double given = extent->setup->radius / extent->stride;
    if (share_left(extent, profile, given) < MOST_LEFT)
        return true;
    int more = 1;
    while (share_left(extent, profile, given + more) > NEGLIGIBLE_LEFT)
        more++;
    *radius = ceil(SAFETY_FACTOR * (given + more + 1) * extent->stride);
    return true;
}

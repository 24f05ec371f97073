#include "common/sharpen/rods.h"

#include "common/core/measure/maxima.h"
#include "common/core/pose/rescale.h"
#include "common/core/transfer/transform.h"

#include <stdlib.h>
#include <string.h>

/* The standard deviation of a helix across its axis. A rod is sought by the curvature of such a
 * Gaussian, which leaves out the slabs and lumps that it lies in. */
#define ROD_WIDTH 2.2
/* That filter has nothing finer than twice this pixel, and is this many directions wide. */
#define SEARCH_PIXEL 2.8
enum { SEARCH_DIRECTIONS = 60 };
/* A rod has at least this share of the strongest one's response. */
#define LEAST_RESPONSE 0.35
/* Samples lie so far apart, out to three deviations. */
#define SAMPLE_STEP 1.6
/* Newton's steps take a rod from the grids to its top. None moves or turns it by more than this, in
 * angstroms and in radians. */
enum { FITTING_STEPS = 4 };
#define MOST_MOVE 1.0
#define MOST_TURN 0.15

/* Fibonacci's spiral over half of the sphere. */
static void direction_at(int index, double axis[3]) {
    Rotation frame = spiral_frame(index, 2 * SEARCH_DIRECTIONS);
    memcpy(axis, frame.matrix[2], sizeof frame.matrix[2]);
}

static void set_rod_gain(const Transform *transform, const double axis[3], float *gain) {
    FOR_EACH_POINT (index, transform->frequencies) {
        double k[3];
        transform_frequencies(transform, index, k);
        double along = square(dot_product(k, axis)), across = dot_product(k, k) - along,
               fall = 2 * square(M_PI / SEARCH_PIXEL) *
                      (square(ROD_WIDTH) * across + square(ROD_LENGTH) * along);
        *gain++ = (float)across * expf((float)-fall);
    }
}

/* Sets the best response at each point, and the number of its direction. */
static bool search_directions(const Grid *map, Grid *best, float *directions) {
    Transform transform = {0};
    Grid own;
    bool ok = transform_make_cube(&transform, 3, fast_size(map->size[0] + 1, false)) &&
              grid_new_cube(&own, &transform.pool, 3, map->size[0]);
    if (ok) {
        transform_embed(&transform, map, transform.values[0]);
        transform_forward(&transform, transform.values[0], transform.spectrum[0]);
    }
    for (int index = 0; index < SEARCH_DIRECTIONS && ok; index++) {
        double axis[3];
        direction_at(index, axis);
        set_rod_gain(&transform, axis, transform.gain[0]);
        transform_back(&transform, transform.spectrum[0], transform.gain[0], transform.values[0]);
        transform_extract(&transform, transform.values[0], &own);
        for (size_t i = 0; i < volume_of(own.size); i++)
            if (own.values[i] > best->values[i]) {
                best->values[i] = own.values[i];
                directions[i] = (float)index;
            }
    }
    transform_free(&transform);
    return ok;
}

static int by_falling_height(const void *first, const void *second) {
    float a = ((const Maximum *)first)->height, b = ((const Maximum *)second)->height;
    return (a < b) - (a > b);
}

static bool list_candidates(const Grid *map, Rods *rods) {
    Pool pool = {0};
    Maxima maxima = {0};
    Grid coarse, best, directions;
    double step = SEARCH_PIXEL / rods->pixel_size;
    int side = (int)(map->size[0] / step) | 1;
    float low, high = 0;
    bool ok = signal_new_rescaled(&coarse, &pool, map, step, side) &&
              grid_new_cube(&best, &pool, 3, side) && grid_new_cube(&directions, &pool, 3, side) &&
              search_directions(&coarse, &best, directions.values);
    Box whole = box_of_size((int[]){side, side, side});
    if (ok)
        grid_range(&best, &low, &high);
    ok = ok && maxima_find(&maxima, &best, whole, LEAST_RESPONSE * high, 1.5);
    rods->count = ok ? min_int(MOST_RODS, maxima.count) : 0;
    if (rods->count)
        qsort(maxima.list.data, (size_t)maxima.count, sizeof(Maximum), by_falling_height);
    for (int i = 0; i < rods->count; i++) {
        const int *pixel = maximum_at(&maxima, i)->pixel;
        direction_at((int)directions.values[box_index(&whole, pixel)], rods->at[i].axis);
        for (int axis = 0; axis < 3; axis++)
            rods->at[i].centre[axis] = SEARCH_PIXEL * (pixel[axis] - (side - 1) / 2.0);
    }
    buffer_free(&maxima.list);
    pool_free(&pool);
    return ok;
}

static void axes_across(const Rod *rod, double across[2][3]) {
    cross_product(rod->axis, (double[]){fabs(rod->axis[0]) < 0.9, fabs(rod->axis[0]) >= 0.9, 0},
                  across[0]);
    normalise(across[0]);
    cross_product(rod->axis, across[0], across[1]);
}

void sample_rod(Rods *rods, const Rod *rod) {
    RodSamples *samples = &rods->samples;
    double across[2][3], total = 0;
    axes_across(rod, across);
    samples->count = 0;
    Box box = {{-4, -4, -7}, {9, 9, 15}};
    FOR_EACH_POINT (step, box) {
        if (SAMPLE_STEP * hypot(step[0], step[1]) > 3 * ROD_WIDTH)
            continue;
        double *own = samples->points[samples->count], point[3];
        for (int axis = 0; axis < 3; axis++)
            own[axis] = SAMPLE_STEP * step[axis];
        for (int axis = 0; axis < 3; axis++)
            point[axis] = (rod->centre[axis] + own[0] * across[0][axis] + own[1] * across[1][axis] +
                           own[2] * rod->axis[axis]) /
                          rods->pixel_size;
        total += samples->values[samples->count++] = spline_value(&rods->spline, point);
    }
    for (int i = 0; i < samples->count; i++)
        samples->values[i] -= total / samples->count;
}

/* Sets its strength, and steps towards the top of that. With r in widths, the template is
 * (2 - r^2) exp(-r^2 / 2), and the other polynomials are its derivatives. */
static void step_rod(Rods *rods, Rod *rod) {
    const RodSamples *samples = &rods->samples;
    double moves[2] = {0}, turns[2] = {0}, curvature = 0, across[2][3];
    sample_rod(rods, rod);
    rod->strength = 0;
    for (int i = 0; i < samples->count; i++) {
        const double *point = samples->points[i];
        double r2 = (square(point[0]) + square(point[1])) / square(ROD_WIDTH),
               value = samples->values[i] * exp(-(r2 + square(point[2] / ROD_LENGTH)) / 2);
        rod->strength += value * (2 - r2);
        curvature += value * (4 - 4 * r2 + r2 * r2 / 2);
        for (int k = 0; k < 2; k++) {
            moves[k] += value * (4 - r2) * point[k];
            turns[k] += value * (4 - r2) * point[k] * point[2] / square(ROD_LENGTH);
        }
    }
    curvature = fmax(fabs(curvature), fabs(rod->strength)) + 1e-300;
    axes_across(rod, across);
    for (int k = 0; k < 2; k++)
        for (int axis = 0; axis < 3; axis++) {
            rod->centre[axis] +=
                fmax(-MOST_MOVE, fmin(MOST_MOVE, moves[k] / curvature)) * across[k][axis];
            rod->axis[axis] +=
                fmax(-MOST_TURN, fmin(MOST_TURN, turns[k] / curvature)) * across[k][axis];
        }
    normalise(rod->axis);
}

bool find_rods(const Grid *map, double pixel_size, Pool *pool, Rods *rods) {
    rods->pixel_size = pixel_size;
    if (!list_candidates(map, rods) || !spline_fit(map, pool, &rods->spline))
        return false;
    for (int i = 0; i < rods->count; i++)
        for (int step = 0; step < FITTING_STEPS; step++)
            step_rod(rods, &rods->at[i]);
    return true;
}

#include "common/core/measure/size_guess.h"

#include "common/core/base/limits.h"

#include <gsl/gsl_sf_bessel.h>
#include <gsl/gsl_statistics_float.h>

/* In radii: the deviation of the circle's blur. A molecule is no rounder than that. */
#define EDGE_WIDTH 0.2
/* In radii: how far the circle's filter goes. */
#define FILTER_REACH 1.6
/* In median deviations: a response counts no further than this, or dirt would decide. */
#define BRIGHTEST 4.5
/* The most pixels along each side of a field that are looked at, for one size. */
enum { MOST_SIDE_2D = 512, MOST_SIDE_3D = 96 };
enum { ENOUGH_FIELDS = 12, ENOUGH_PATCHES = 1000 };
/* An edge stands out by so many standard errors. */
#define LEAST_ERRORS 4.0
/* The copies end about this factor past the radius at which the response has fallen by half. */
#define SAFETY_FACTOR 1.1

static double radius_at(double size) {
    return MIN_RADIUS * exp2(size / SIZES_PER_OCTAVE);
}

static void add_response(SizeGuess *guess, int size, double response) {
    guess->counts[size]++;
    guess->totals[size] += response;
    guess->squares[size] += square(response);
}

/* The profile is taken to go on at its last value. */
static bool add_patch(SizeGuess *guess, const Grid *patch) {
    Pool pool = {0};
    Box box = grid_centred_box(patch);
    int rings = min_int(patch->size[0], patch->size[1]) / 2 + 1;
    double *totals = POOL_NEW(&pool, double, rings), *counts = POOL_NEW(&pool, double, rings);
    if (totals && counts)
        FOR_EACH_POINT (pixel, box) {
            int ring = (int)lround(point_norm(pixel));
            if (ring < rings) {
                totals[ring] += patch->values[box_index(&box, pixel)];
                counts[ring]++;
            }
        }
    bool ok = !pool.failed;
    for (int size = 0; size < GUESSED_SIZES && radius_at(size) < FILTER_REACH * rings && ok;
         size++) {
        double radius = radius_at(size), fall = 0;
        for (int ring = 1; ring < rings; ring++)
            fall += (totals[ring - 1] / counts[ring - 1] - totals[ring] / counts[ring]) *
                    exp(-square(((ring - 0.5) / radius - 1) / EDGE_WIDTH) / 2);
        add_response(guess, size, fall);
    }
    pool_free(&pool);
    return ok;
}

/* Of the values, or with `about` of their distances from that. */
static float median_in(const Transform *transform, Box inside, const float *about) {
    Box whole = box_of_size(transform->size);
    size_t count = 0;
    FOR_EACH_POINT (pixel, inside) {
        float value = transform->values[1][box_index(&whole, pixel)];
        transform->values[2][count++] = about ? fabsf(value - *about) : value;
    }
    return (float)gsl_stats_float_median(transform->values[2], 1, count);
}

/* Squares of a diameter are about independent, so each gives one response. A field with room for
 * only one shows the shading of the camera. */
static void add_skews(SizeGuess *guess, int size, double radius, const Transform *transform) {
    const float *values = transform->values[1];
    Box whole = box_of_size(transform->size),
        inside = box_grown(whole, transform->dim, -(int)ceil(FILTER_REACH * radius));
    int parts[3];
    for (int axis = 0; axis < 3; axis++)
        parts[axis] = max_int(1, (int)(inside.size[axis] / (2 * radius)));
    if (volume_of(parts) < 2 || volume_of(inside.size) == 0)
        return;
    float middle = median_in(transform, inside, NULL),
          deviation = median_in(transform, inside, &middle);
    for (int64_t index = 0; index < (int64_t)volume_of(parts) && deviation > 0; index++) {
        Box part = box_part(inside, parts, index);
        double total = 0;
        FOR_EACH_POINT (pixel, part) {
            double response =
                tanhf((values[box_index(&whole, pixel)] - middle) / (float)(BRIGHTEST * deviation));
            total += response * response * response;
        }
        add_response(guess, size, total / (double)volume_of(part.size));
    }
}

/* The middle of a field whose pixels span 2 to the `level` of the data's, for one octave of sizes.
 */
static bool add_level(SizeGuess *guess, const Grid *field, int level) {
    Transform transform = {0};
    Box whole = box_of_size(field->size), part = whole;
    for (int axis = 0; axis < field->dim; axis++) {
        part.size[axis] = min_int(part.size[axis], field->dim == 2 ? MOST_SIDE_2D : MOST_SIDE_3D);
        part.lo[axis] = (whole.size[axis] - part.size[axis]) / 2;
    }
    bool ok = transform_reshape(&transform, field->dim, part.size, (Wedge){0});
    if (ok) {
        copy_mirrored(field->values, whole, field->size, part, transform.values[0]);
        transform_forward(&transform, transform.values[0], transform.spectrum[0]);
    }
    for (int step = 0; step < SIZES_PER_OCTAVE && ok; step++) {
        int size = level * SIZES_PER_OCTAVE + step;
        double radius = ldexp(radius_at(size), -level);
        float gain[RINGS];
        for (int ring = 0; ring < RINGS; ring++) {
            double phase = 2 * M_PI * radius * ring_frequency(ring);
            gain[ring] =
                (float)(phase *
                        (field->dim == 2 ? gsl_sf_bessel_J1(phase) : gsl_sf_bessel_j1(phase)) *
                        exp(-square(EDGE_WIDTH * phase) / 2));
        }
        transform_back_by_rings(&transform, transform.spectrum[0], gain, false,
                                transform.values[1]);
        add_skews(guess, size, radius, &transform);
    }
    transform_free(&transform);
    return ok;
}

static bool halve(Grid *field, Pool *pool) {
    Grid half = *field;
    for (int axis = 0; axis < field->dim; axis++)
        half.size[axis] /= 2;
    if (!(half.values = POOL_NEW(pool, float, volume_of(half.size))))
        return false;
    Box from = box_of_size(field->size), to = box_of_size(half.size), used = to;
    for (int axis = 0; axis < field->dim; axis++)
        used.size[axis] *= 2;
    FOR_EACH_POINT (pixel, used)
        half.values[box_index(&to, (int[]){pixel[0] / 2, pixel[1] / 2, pixel[2] / 2})] +=
            field->values[box_index(&from, pixel)];
    *field = half;
    return true;
}

bool size_guess_add(SizeGuess *guess, const Grid *item, bool is_field) {
    guess->items++;
    guess->has_fields = is_field;
    if (!is_field)
        return add_patch(guess, item);
    Pool pool = {0};
    Grid field = *item;
    bool ok = true;
    for (int level = 0;
         level < GUESSED_SIZES / SIZES_PER_OCTAVE && ok &&
         min_int(field.size[0], field.size[field.dim - 1]) > 2 * FILTER_REACH * MIN_RADIUS;
         level++)
        ok = add_level(guess, &field, level) && halve(&field, &pool);
    pool_free(&pool);
    return ok;
}

bool size_guess_wants_items(const SizeGuess *guess) {
    return guess->items < (guess->has_fields ? ENOUGH_FIELDS : ENOUGH_PATCHES);
}

/* Where the response has fallen to half of that at its peak, or 0 if it never does. */
static double end_of_peak(const double *means, int count, int peak) {
    for (int size = peak + 1; size < count; size++) {
        double share = means[size] / means[peak], before = means[size - 1] / means[peak];
        if (share < 0.5)
            return radius_at(size - (0.5 - share) / (before - share));
    }
    return 0;
}

/* The peak is the one that is surely highest, of either sign. */
double guessed_radius(const SizeGuess *guess) {
    const double least_responses = 10;
    double means[GUESSED_SIZES], best = 0, radius = 0;
    int count = 0;
    for (; count < GUESSED_SIZES && guess->counts[count] >= least_responses; count++)
        means[count] = guess->totals[count] / guess->counts[count];
    for (int size = 0; size < count; size++) {
        double variance = fmax(0, guess->squares[size] / guess->counts[size] - square(means[size])),
               least =
                   fabs(means[size]) - LEAST_ERRORS * sqrt(variance / (guess->counts[size] - 1));
        if (least > best && end_of_peak(means, count, size) > 0) {
            best = least;
            radius = end_of_peak(means, count, size);
        }
    }
    return SAFETY_FACTOR * radius;
}

#include "common/sharpen/hand.h"

#include "common/core/geometry/ball.h"
#include "common/core/pose/rescale.h"
#include "common/core/transfer/transform.h"
#include "common/sharpen/rods.h"

#include <stdlib.h>
#include <string.h>

/* In angstroms. A helix is a rod with a ridge at about this radius, which winds round it once in
 * this pitch. It is followed under a Gaussian with this deviation along the axis. */
#define RIDGE_RADIUS 1.8
#define PITCH 5.4
#define RIDGE_LENGTH 8.0
/* The ridge shows between these periods, and the first sets the pixels that are needed. */
#define FINEST_PERIOD 3.6
#define COARSEST_PERIOD 7.5
/* Detail that is coarser than a helix is wide, in angstroms, is damped. */
#define SHAPE_PERIOD 12.0
/* Two rods may be the same one, or copies of it under a point group, if their lines pass the centre
 * at the same distance, and they lie as far along them, to within so many angstroms. */
#define SAME_DISTANCE 2.0
#define SAME_STRETCH ROD_LENGTH

/* Every frequency gets the same power, so that the blur of the map does not matter. */
static bool flatten(Grid *map, double pixel_size) {
    Spectrum gain;
    grid_normalise(map);
    if (!measure_power(map, &gain))
        return false;
    for (int knot = 0; knot < KNOTS; knot++) {
        double frequency = knot_frequency(knot) / pixel_size;
        gain.at[knot] = frequency * FINEST_PERIOD < 1 && gain.at[knot] > 0
                            ? fmin(1, frequency * SHAPE_PERIOD) / sqrt(gain.at[knot])
                            : 0;
    }
    return filter_grid(map, &gain);
}

/* Turning a helix about its axis changes only the phase of its ridge, so one complex template for
 * each hand is enough. */
static double vote_of(Rods *rods, const Rod *rod) {
    const RodSamples *samples = &rods->samples;
    double complex right = 0, left = 0;
    sample_rod(rods, rod);
    for (int i = 0; i < samples->count; i++) {
        double x = samples->points[i][0], y = samples->points[i][1], z = samples->points[i][2];
        double complex wound =
            samples->values[i] *
            cexp(-((x * x + y * y) / square(RIDGE_RADIUS) + square(z / RIDGE_LENGTH)) / 2 -
                 2 * I * M_PI * z / PITCH);
        right += wound * (x + I * y);
        left += wound * (x - I * y);
    }
    return fmax(0, rod->strength) * (square(cabs(right)) - square(cabs(left)));
}

typedef struct {
    double vote, distance, along;
} Ballot;

static int by_falling_size(const void *first, const void *second) {
    double a = fabs(((const Ballot *)first)->vote), b = fabs(((const Ballot *)second)->vote);
    return (a < b) - (a > b);
}

static Ballot ballot_of(Rods *rods, const Rod *rod, const double centre[3]) {
    double gap[3];
    for (int axis = 0; axis < 3; axis++)
        gap[axis] = rod->centre[axis] - rods->pixel_size * centre[axis];
    double along = fabs(dot_product(gap, rod->axis));
    return (Ballot){vote_of(rods, rod), sqrt(fmax(0, dot_product(gap, gap) - along * along)),
                    along};
}

/* Copies are not independent, and a file does not say which group it has. So of the rods that any
 * group could make alike, only the most decided one votes, whichever way that is. */
static double count_votes(Rods *rods, const double centre[3]) {
    Ballot ballots[MOST_RODS];
    for (int i = 0; i < rods->count; i++)
        ballots[i] = ballot_of(rods, &rods->at[i], centre);
    qsort(ballots, (size_t)rods->count, sizeof *ballots, by_falling_size);
    double total = 0, squares = 0;
    for (int i = 0, voters = 0; i < rods->count; i++) {
        bool is_new = true;
        for (int k = 0; k < voters && is_new; k++)
            is_new = fabs(ballots[k].distance - ballots[i].distance) > SAME_DISTANCE ||
                     fabs(ballots[k].along - ballots[i].along) > SAME_STRETCH;
        if (!is_new)
            continue;
        total += ballots[i].vote;
        squares += square(ballots[i].vote);
        ballots[voters++] = ballots[i];
    }
    return squares > 0 ? total / sqrt(squares) : 0;
}

bool weigh_hand(const Setup *setup, const Grid *map, double resolution, double *evidence) {
    *evidence = 0;
    if (setup->pixel_size == 0 || 2 * setup->pixel_size > PITCH ||
        resolution * setup->pixel_size > COARSEST_PERIOD)
        return true;
    Pool pool = {0};
    Grid own;
    Rods *rods = POOL_NEW(&pool, Rods, 1);
    double step = fmax(1, FINEST_PERIOD / 2.5 / setup->pixel_size), centre[3];
    bool ok =
        rods && signal_new_rescaled(&own, &pool, map, step, signal_side(setup->radius / step));
    if (ok) {
        /* A map of the wrong sign has the same helices. */
        for (size_t i = 0, count = grid_lean(&own) < 0 ? volume_of(own.size) : 0; i < count; i++)
            own.values[i] *= -1;
        grid_cut(&own, setup->radius / step + 1);
        grid_centre_of_energy(&own, centre);
    }
    ok = ok && flatten(&own, step * setup->pixel_size) &&
         find_rods(&own, step * setup->pixel_size, &pool, rods);
    if (ok)
        *evidence = count_votes(rods, centre);
    pool_free(&pool);
    return ok;
}

/* A mirror in z would move the axes of T. Inversion through the centre moves no axis. */
static bool flips_by_inversion(const Setup *setup) {
    return strcmp(setup->symmetry, "T") == 0;
}

void flip_grid(const Setup *setup, const Grid *grid) {
    if (!flips_by_inversion(setup)) {
        grid_mirror(grid);
        return;
    }
    for (float *first = grid->values, *last = first + volume_of(grid->size) - 1; first < last;
         first++, last--) {
        float kept = *first;
        *first = *last;
        *last = kept;
    }
}

/* The flip is undone first, and then the depth, which a projection does not show, is reversed. */
Rotation flip_view(const Setup *setup, const Rotation *rotation) {
    Rotation flipped = *rotation;
    for (int row = 0; row < 3; row++)
        for (int column = 0; column < 3; column++)
            flipped.matrix[row][column] *=
                (row == 2) == (column == 2 || flips_by_inversion(setup)) ? 1 : -1;
    return flipped;
}

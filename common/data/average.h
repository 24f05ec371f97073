/* The result of the likelihood stage for one class. */
#pragma once
#include "common/core/base/grid.h"
#include "common/core/measure/directional.h"
#include "common/core/transfer/spectrum.h"
#include "common/data/classes.h"
#include "common/data/identity.h"

/* In radii: how far from its centre the cuts of the copies still show a map. */
#define SEEN_RADII 1.35

/* How the copies of a field lie. */
typedef struct {
    double activity; /* the prior of a centre, per pixel, where no other is near; 0 if unknown */
    double spacing;  /* in pixels: centres seldom come nearer */
} Crowd;

/* What is learnt beside the signals, and is the same for every class. */
typedef struct {
    Spectrum noise;                           /* its power, in the input's units */
    double density;                           /* copies per pixel of a field */
    double contrast_variance, shift_variance; /* the second along each axis of a patch */
    JunkPrior junk;
    Crowd crowd;
} Priors;

typedef struct {
    Grid signal;
    Grid halves[HALVES]; /* in register, and with no filter */
    Priors priors;
    double evidence;              /* for a signal, in standard deviations */
    double copies, share;         /* the second among all items, junk included */
    double agreement, cut_off;    /* as in its setup */
    double best_cone, worst_cone; /* of a volume: the resolution by direction; 0 if unknown */
    bool is_uneven;               /* the worst is far worse than the whole */
    double correlation[MAX_RADIUS_3D + 8]; /* of the halves, at 0..side/2 cycles a side */
    /* The halves with no cut to the ball, on a wider cube. Only a map that has just been solved
     * from its slices has them. */
    Grid unmasked[HALVES];
} Average;

static inline bool average_is_empty(const Average *average) {
    return !(average->share > 0);
}

/* The period in pixels at which the correlation of the halves falls to 0.143, or its agreement or
 * cut-off if that is coarser. */
double average_resolution(const Average *average);
/* The same along the best and the worst direction, which hold that one between them. */
double average_best_resolution(const Average *average);
double average_worst_resolution(const Average *average);
/* Sets the two cones of a volume from its halves; the worst only gets worse. The last two may be
 * NULL.
 */
MUST_CHECK bool average_measure_cones(Average *average, double radius, const Grid *mask,
                                      ConeRange *range);

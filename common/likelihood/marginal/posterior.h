/* The likelihood ratio of a copy at one site, over all classes and poses, and its gradient.
 *
 * Every pose of a grid is summed. Where the grid is too coarse for a peak, or lacks the shells that
 * would narrow it, the peak's cells leave the sum and its summit takes their place. So a faint copy
 * has only the grid, a bright one only summits, and those between have some of each. */
#pragma once
#include "common/likelihood/marginal/climb.h"
#include "common/likelihood/marginal/shifts.h"
#include "common/likelihood/model/junk.h"

/* One thread's room, and its last site. It starts zeroed but for the tables. */
typedef struct {
    const Tables *tables;
    ShiftRoom shift_room;
    GridSum grid;

    int half;
    ShiftPrior prior;
    double contrast_variance;
    Summits summits;
    double log_rest;             /* the mass that is left on the grid */
    double log_ratio;            /* that and the summits' */
    double classes[MAX_CLASSES]; /* the probability of each */
    double shift_square;         /* its mean */
    Posed best, drawn;
    int drawn_summit; /* or -1 */
    BallPower power;  /* about the best pose */
} Posterior;

/* The first step sums the grid, and takes its peaks. The second takes a known pose in their place.
 */
MUST_CHECK bool posterior_search(Posterior *posterior, int half, const Cut *cut,
                                 const ShiftPrior *prior, double contrast_variance, Draw draw);
MUST_CHECK bool posterior_search_near(Posterior *posterior, int half, const Cut *cut,
                                      const ShiftPrior *prior, const Posed *known);
/* Climbs the peaks up to a band, and completes the posterior. The cut may have moved. */
void posterior_conclude(Posterior *posterior, const Cut *cut, int band, Draw draw);
/* In place of that, after the second: the known pose is certain, and its contrast is 1. */
void posterior_keep_known(Posterior *posterior);
/* The likeliest pose, off the grid also where the posterior is broad. */
Pose posterior_mode(const Posterior *posterior, const Cut *cut, int band);

/* Where the gradient goes. */
typedef struct {
    ViewSums views[HALVES];
    Insertions *insertions;
    AlignedSums *tallies;
    int band;    /* that it is wanted within */
    Slice slice; /* room for one */
} Gradient;

/* Adds the gradient, with each class weighed by its factor. */
MUST_CHECK bool posterior_add(Posterior *posterior, const Cut *cut, const double *factors,
                              Gradient *gradient);
/* Adds only the shells beyond the band of the grid, at the drawn pose. */
MUST_CHECK bool posterior_add_beyond(const Posterior *posterior, const Cut *cut,
                                     Gradient *gradient);
/* Sets the slice of a copy, without its contrast, as a cut sees it. */
void slice_of(const Model *model, int half, const Cut *cut, const Posed *posed, Slice slice);
void posterior_free(Posterior *posterior);

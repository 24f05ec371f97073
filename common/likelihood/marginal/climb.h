/* From the peaks of a grid to the modes of a narrow posterior, by Gauss-Newton steps. Their masses
 * are Laplace's approximation to the same integral that the grid sums. */
#pragma once
#include "common/core/base/random.h"
#include "common/likelihood/marginal/cut.h"
#include "common/likelihood/model/model.h"

typedef struct {
    const Model *model;
    int half;
    const Cut *cut;
    const ShiftPrior *prior;
    double contrast_variance;
    double widest_turn; /* in radians: however flat the likelihood, a mode is no wider */
    bool is_exact;      /* the poses are a result, and not only a step towards one */
} Climber;

typedef struct {
    Posed posed;
    double height;              /* the log of the likelihood ratio times the priors */
    double deviation;           /* that the noise gives the height */
    double slope[MOST_MOTIONS]; /* of the height */
    double factor[MOST_MOTIONS][MOST_MOTIONS]; /* Cholesky's, of its curvature */
} Summit;

/* The grid ranks the peaks of a very bright copy poorly, so that it needs many. */
enum { MOST_SUMMITS = 12 };

typedef struct {
    int count;
    Summit at[MOST_SUMMITS]; /* the heaviest first */
} Summits;

/* Climbs from the pose of each, in bands that rise from the first to the last. Those that meet, or
 * fall far behind, are dropped. */
void climb_to_summits(const Climber *climber, int first_band, int last_band, Summits *summits);
/* A fair draw about a summit. */
Pose summit_draw(const Lattice *lattice, const Summit *summit, Draw draw);

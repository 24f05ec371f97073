/* The posterior of a particle's pose over a grid of all rotations and likely shifts. */
#pragma once
#include "common/core/base/random.h"
#include "common/likelihood/slices/particle.h"
#include "common/likelihood/slices/slice_sums.h"
#include "common/likelihood/slices/views.h"

/* The shift is normal about the middle of the patch, and the contrast about 1. */
typedef struct {
    double shift_variance, contrast_variance;
} PosePrior;

PosePrior first_pose_prior(const Setup *setup);

enum { MAX_GRID_SHIFTS = 32 * RUN, KEPT_SHIFTS = 2 * RUN };

typedef struct {
    float x, y, log_prior, log_mass;
} GridShift;

/* One thread's room, and the last search's result. It starts zeroed but for its lattice. */
typedef struct {
    const Lattice *lattice;
    const ViewSet *views;
    PosePrior prior;
    GridShift shifts[MAX_GRID_SHIFTS];
    int shift_count;
    float top; /* of the masses */
    Buffer room;
    Run *samples, *terms, *scores,
        *energies; /* the terms are [run of shifts][term][cosine, sine] */
    RunLikelihood *likelihoods;
    float *masses; /* of the cells: [shift][panel][mirror][lane], with the shift's prior */
} GridSearch;

/* Sets `gain` to the log of the particle's likelihood over that of noise alone. The draw places the
 * grid of shifts. */
MUST_CHECK bool grid_search(GridSearch *search, const Views *views, const Particle *particle,
                            PosePrior prior, Draw draw, double *gain);
/* Sets the log mass of each of up to RUN shifts to the log of its mean likelihood ratio over the
 * rotations. */
MUST_CHECK bool grid_weigh(GridSearch *search, const ViewSet *views, const Particle *particle,
                           PosePrior prior, GridShift *shifts, int count);
/* Poses in proportion to their probability. */
void grid_draw(const GridSearch *search, int count, Draw draw, Posterior *posterior);
/* The best few poses that lie apart, best first. Gives their number, which is at least 1. */
int grid_peaks(const GridSearch *search, const Symmetry *symmetry, int most, Pose *peaks);
void grid_search_free(GridSearch *search);

/* Its log density, for a shift that counts from the particle's disc. */
static inline double shift_log_prior(PosePrior prior, const Particle *particle, double x,
                                     double y) {
    return -(square(x + particle->offset[0]) + square(y + particle->offset[1])) /
               (2 * prior.shift_variance) -
           log(2 * M_PI * prior.shift_variance);
}

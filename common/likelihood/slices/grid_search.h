/* The posterior of a particle's pose over a grid of all rotations and likely shifts. */
#pragma once
#include "common/core/base/random.h"
#include "common/likelihood/slices/shifts.h"
#include "common/likelihood/slices/views.h"

/* How many shifts a search may score at every rotation, which is up to RUN, and one that must be
 * among them, or NULL. */
typedef struct {
    int most;
    const float *known;
} ShiftChoice;

/* One thread's room, and the last search's result. It starts zeroed but for its lattice. */
typedef struct {
    const Lattice *lattice;
    const ViewSet *views;
    PosePrior prior;
    ShiftGrid shifts;
    float top; /* of the masses */
    Buffer room;
    Run *samples, *terms, *scores, *energies; /* the first two have a shift in each lane */
    RunLikelihood *likelihoods;
    float *masses; /* of the cells: [shift][panel][mirror][lane], with the shift's prior */
} GridSearch;

/* Sets `gain` to the log of the particle's likelihood over that of noise alone. The draw places the
 * grid of shifts, and thins it. */
MUST_CHECK bool grid_search(GridSearch *search, const Views *views, const Particle *particle,
                            PosePrior prior, ShiftChoice choice, Draw draw, double *gain);
/* Sets the log mass of each of up to RUN shifts to the log of its mean likelihood ratio over the
 * rotations. */
MUST_CHECK bool grid_weigh(GridSearch *search, const ViewSet *views, const Particle *particle,
                           PosePrior prior, GridShift *shifts, int count);
/* The best few poses that lie apart, best first. Gives their number, which is at least 1. */
int grid_peaks(const GridSearch *search, const Symmetry *symmetry, int most, Pose *peaks);
void grid_search_free(GridSearch *search);

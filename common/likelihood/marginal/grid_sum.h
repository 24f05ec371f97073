/* The sum of a cut's likelihood ratio over every class, view and turn, at some shifts. */
#pragma once
#include "common/likelihood/marginal/cut.h"
#include "common/likelihood/marginal/views.h"

enum { MOST_SHIFTS = 4 * RUN };

typedef struct {
    double centre[3]; /* in the item's pixels */
    double log_prior;
} Shift;

/* One thread's room, and its last sum. It starts zeroed. */
typedef struct {
    const Views *views;
    double contrast_variance;
    float heat; /* the share of the likelihood that is given up, so that far peaks stay in sight */
    RunLikelihood *likelihoods; /* [panel], or [panel][node] under a wedge */
    float *node_weights;
    Shift shifts[MOST_SHIFTS];
    int shift_count;
    float *terms; /* [shift][coefficient] */
    Cell *cells;  /* [panel][shift] */
    Run *masses;  /* of those, over exp(top) */
    float top;
    Runs fixed_room, room, cell_room;
} GridSum;

/* Takes the cut's W, which later cuts must share. */
MUST_CHECK bool grid_start(GridSum *sum, const Views *views, const Cut *cut,
                           double contrast_variance);
/* Sets only the terms at each shift. */
MUST_CHECK bool grid_expand(GridSum *sum, const Cut *cut, const Shift *shifts, int count);
/* Sets the log of the summed mass at each shift. It keeps nothing for the routines below. */
MUST_CHECK bool grid_sum_each(GridSum *sum, const Cut *cut, const Shift *shifts, int count,
                              float *log_masses);
/* The likeliest shifts should come first. */
MUST_CHECK bool grid_sum_all(GridSum *sum, const Cut *cut, const Shift *shifts, int count);

/* The log of the mass of all poses that are still in the sum. Each class's is added to `classes`
 * unless that is NULL. */
double grid_log_mass(const GridSum *sum, double *classes);
/* The mean square of their shifts. */
double grid_shift_square(const GridSum *sum, const ShiftPrior *prior);
/* The best pose of the heaviest view, with no mass. `shift` is set to its number. */
Posed grid_peak(const GridSum *sum, int *shift);
/* Takes the poses next to a peak out of the sum, and gives the log of their mass. */
double grid_take_peak(GridSum *sum, const Posed *peak);
/* A pose in proportion to its mass. */
Posed grid_draw_pose(const GridSum *sum, double uniform);
/* Adds each pose by its mass over exp(log_total), times the factor of its class. */
MUST_CHECK bool grid_add(GridSum *sum, double log_total, const double *factors, ViewSums *sums);
void grid_sum_free(GridSum *sum);

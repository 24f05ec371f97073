/* The grid of a particle's shifts, and the choice of the few at which every rotation is scored. */
#pragma once
#include "common/likelihood/slices/particle.h"

/* The shift is normal about the middle of the patch, and the contrast about 1. */
typedef struct {
    double shift_variance, contrast_variance;
} PosePrior;

/* Its log density, for a shift that counts from the particle's disc. */
static inline double shift_log_prior(PosePrior prior, const Particle *particle, double x,
                                     double y) {
    return -(square(x + particle->offset[0]) + square(y + particle->offset[1])) /
               (2 * prior.shift_variance) -
           log(2 * M_PI * prior.shift_variance);
}

enum { MAX_GRID_SHIFTS = 32 * RUN };

typedef struct {
    float x, y, log_prior, log_mass;
    int16_t ends[2]; /* the nodes that it lies between */
} GridShift;

/* A hexagonal grid. Its nodes, which come first, are a grid with twice the step. */
typedef struct {
    int count, node_count;
    GridShift at[MAX_GRID_SHIFTS];
} ShiftGrid;

/* The uniform numbers place the grid. Each mass starts as the prior's. */
void shifts_lay(ShiftGrid *grid, const Lattice *lattice, int band, const Particle *particle,
                PosePrior prior, const double uniform[2]);
/* Gives each shift between two nodes the mean of their log-likelihoods. */
void shifts_interpolate(ShiftGrid *grid);
/* Moves the nearest shift to this place, and makes it certain to be kept. */
void shifts_favour(ShiftGrid *grid, const float place[2]);
/* Brings the heaviest `best` of `count` shifts to the front, in order. */
void shifts_rank(GridShift *shifts, int count, int best);
/* Keeps `count` shifts: the heaviest for certain, and the rest by chance in proportion to their
 * mass. A prior is divided by that chance, so that sums over the grid stay unbiased (Fearnhead and
 * Clifford, 2003). */
void shifts_thin(ShiftGrid *grid, int count, double uniform);

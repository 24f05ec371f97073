/* The signal that a simulation copies. */
#pragma once
#include "common/core/base/grid.h"
#include "common/core/geometry/symmetry.h"

/* Gaussian blobs with no symmetry, on a level that keeps the rim from vanishing. */
MUST_CHECK bool phantom_make(Pool *pool, int dim, Grid *phantom);

/* A random chain of Gaussian beads in an empty box, or its projection: a molecule with no rim. */
MUST_CHECK bool beads_make(Pool *pool, int dim, uint64_t seed, Grid *beads);

typedef struct {
    double radius;
    double crop;              /* the share of the source's shortest side that the ball spans */
    double envelope;          /* added everywhere, as a share of the peak */
    const Symmetry *symmetry; /* that a volume is averaged over, or NULL */
} Cropping;

/* Source pixels per signal pixel. */
double cropping_step(const Cropping *cropping, const Grid *source);
/* Resamples the source, which it smooths in place, to a signal with a mean square of 1 in its
 * ball. The signal goes on past the rim; copies of it are cut there. */
MUST_CHECK bool specimen_make(Pool *pool, Grid *source, const Cropping *cropping, Grid *signal);

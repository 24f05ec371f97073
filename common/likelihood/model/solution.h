/* From the sums of z of one class to its halves, their correlation, and its signal. */
#pragma once
#include "common/data/average.h"
#include "common/likelihood/model/gridding.h"

typedef struct {
    HalfCube halves[HALVES];
    int band; /* past it, the few slices that reach a point may all be at a zero of their CTF */
    double contrast; /* the mean of the copies */
} ClassSums;

/* Sets the halves of an average, with next to no damping. The gridding has the data's pixels. */
void solve_halves(const Gridding *gridding, const ClassSums *sums, Average *average);
/* Sets their correlation. `observed` is the share of W that the unknown poses leave, or 1 if that
 * is not known. */
MUST_CHECK bool correlate_halves(const Lattice *lattice, const ClassSums *sums, double observed,
                                 Average *average);

/* How well a signal, or a set of moments, matches a reference. No scale or shift is fitted. */
#pragma once
#include "common/compare/align.h"
#include "common/moments/sums/plan.h"

/* Pixels at the rim that comparisons leave out: no stencil reaches them. */
#define COMPARISON_RIM 2.0

typedef struct {
    int dim, side, top_degree;
    double pixel_error, ssim;
    /* Over the harmonics up to the top degree, on shells. */
    double harmonic_error, error_without_degree_0, mirror_error;
    Alignment alignment;
    double correlation[MAX_RADIUS_2D + 8]; /* FRC or FSC, at 0..side/2 cycles per side */
    Grid aligned;                          /* the signal, turned to match the reference */
} Comparison;

/* `degree` is the top degree in 3-D; 0 takes the least that shows the hand. The pool owns
 * `aligned`. */
MUST_CHECK bool compare_signals(const Grid *reference, const Grid *signal, double radius,
                                int degree, bool fits_scale, Pool *pool, Comparison *comparison);

/* Fails unless the two plans' moments are the same quantities. */
MUST_CHECK bool moments_are_comparable(const Plan *reference, const Plan *other);
/* The normalised error of the moments of each order; NaN for an order that has none. */
void compare_moments(const Plan *plan, const double *reference, const double *other,
                     double errors[MAX_TUPLE_ORDER + 1]);

/* Products at listed points, with the partial products that remove white noise from them.
 *
 * By Wick's formula the noise-free product is the mean of a sum over all ways to pair some of the
 * points: each pair gives minus its noise covariance, and the points left give their values. This
 * inverts the correction of the paper's Proposition 4.4. */
#pragma once
#include "common/core/base/grid.h"
#include "common/core/setup/setup.h"

/* The value at a point, by linear interpolation along each axis. */
typedef struct {
    int tap_count;
    int pixel[8][3];
    double weight[8];
} Probe;

typedef struct {
    unsigned points;    /* a bit for each point in the product */
    int noise_power;    /* of sigma */
    double coefficient; /* at sigma = 1 */
} WickTerm;

/* In a vector of sums, entry `start` is the tuple's divisor, and its terms follow. */
typedef struct Product {
    int order, term_count;
    size_t start;
    Probe *probes;
    WickTerm *terms; /* the first is the whole product */
} Product;

/* One for each tuple of the setup. NULL when a point is not allowed. The pool owns the result. */
Product *products_new(Pool *pool, const Setup *setup, size_t *sum_count);
/* Checks that a tuple's points suit the setup's statistic. */
MUST_CHECK bool tuple_check(const Setup *setup, const Tuple *tuple);

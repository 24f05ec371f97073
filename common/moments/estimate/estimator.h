/* Moments as ratios of sums, with standard errors from the spread between batches. The ratio is
 * that of the paper's Theorem 3.6, at a finite delta; in a field the density cancels in it
 * (Algorithm 2). */
#pragma once
#include "common/core/batches/batch.h"
#include "common/moments/sums/plan.h"

typedef struct Estimator Estimator;

/* The pool owns the result. */
Estimator *estimator_new(Pool *pool, const Plan *plan);
void estimator_add(Estimator *estimator, const Batch *batch);
/* The moments so far; their arrays last until the next call. False, with the likely causes,
 * while D is not clearly above zero. */
MUST_CHECK bool estimator_moments(Estimator *estimator, Moments *moments);
/* False, with the likely cause and its remedy, when the data break what the moments assume. */
MUST_CHECK bool estimator_check(const Estimator *estimator, const Moments *moments);

/* What a setup's vectors of sums and of moments hold. */
#pragma once
#include "common/harmonics/layout.h"
#include "common/products/wick.h"

typedef struct {
    Setup setup;
    const Layout *layout;    /* for rings and shells, else NULL */
    const Product *products; /* for points and lags, else NULL */
    size_t sum_count, moment_count;
} Plan;

/* Checks the setup. The pool owns the tables; the setup's tuples must outlive the plan. */
MUST_CHECK bool plan_make(Plan *plan, Pool *pool, const Setup *setup);

/* Moment `index` is the ratio of these two sums. */
static inline size_t plan_numerator(const Plan *plan, size_t index) {
    return plan->products ? plan->products[index].start + 1 : index;
}

static inline size_t plan_divisor(const Plan *plan, size_t index) {
    return plan->products ? plan->products[index].start : 0;
}

int plan_moment_order(const Plan *plan, size_t index);
/* False for the entries that carry no information on the orbit: D / D, and the means of
 * degrees above 0, which only `debias` needs. */
bool plan_is_invariant(const Plan *plan, size_t index);

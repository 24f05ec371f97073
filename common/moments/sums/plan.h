/* What a setup's vectors of sums and of moments hold. */
#pragma once
#include "common/moments/sums/statistic.h"

struct Plan {
    Setup setup;
    const StatisticOperations *statistic;
    size_t sum_count, moment_count;
    /* Each statistic's own tables. */
    const struct Layout *layout;
    const struct Product *products;
};

/* Removes the terms that white noise adds to sums. */
struct Debiaser {
    const Plan *plan;
    Pool *pool;
    const struct Covariance *covariance; /* made at first need */
};

static inline MomentSource plan_moment(const Plan *plan, size_t index) {
    return plan->statistic->moment(plan, index);
}

MUST_CHECK static inline bool debias_sums(Debiaser *debiaser, double sigma, double *sums) {
    return debiaser->plan->statistic->debias(debiaser, sigma, sums);
}

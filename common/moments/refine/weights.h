/* How far each moment may be from the model's. */
#pragma once
#include "common/core/batches/batch.h"
#include "common/moments/sums/plan.h"

typedef struct {
    size_t count; /* of the entries that are fitted */
    double *size; /* the root of the product of its factors' powers; 0 if it is not fitted */
    int *group;   /* entries whose errors, relative to their sizes, are alike */
    int group_count;
    double *variance; /* from the noise */
} Uncertainty;

/* Pools the standard errors within groups. With a single batch, every entry is taken to be known
 * to 1% of its size. The pool owns the arrays. */
MUST_CHECK bool uncertainty_make(Uncertainty *uncertainty, Pool *pool, const Plan *plan,
                                 const Moments *moments);
/* Pulls variances that have `freedom` degrees of freedom towards their group's level. */
MUST_CHECK bool uncertainty_pool(const Uncertainty *uncertainty, size_t entries, double freedom,
                                 double *variance);

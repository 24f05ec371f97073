/* Removes the terms that white noise adds to the sums. The anchor shares no pixel with the
 * features, so with S their noise covariance: G2 -= D S, and G3 -= the three terms G1 S. */
#pragma once
#include "common/harmonics/covariance.h"
#include "common/sums/plan.h"

typedef struct {
    const Plan *plan;
    Pool *pool;
    const Covariance *covariance; /* made at first need */
} Debiaser;

/* Lag sums of mtd input are also brought to one copy, when the setup knows the density. */
MUST_CHECK bool debias_sums(Debiaser *debiaser, double sigma, double *sums);

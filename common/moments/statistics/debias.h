/* Removes the terms that white noise adds to the sums. The anchor shares no pixel with the
 * features, so with S their noise covariance: G2 -= D S, and G3 -= the three terms G1 S. It is the
 * paper's Proposition 4.4, applied to features and not to single pixels. */
#pragma once
#include "common/moments/sums/plan.h"

MUST_CHECK bool debias_harmonics(Debiaser *debiaser, double sigma, double *sums);

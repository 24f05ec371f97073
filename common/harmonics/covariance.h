/* The covariance of the features under white noise of variance 1, from the actual stencils. */
#pragma once
#include "common/harmonics/basis.h"

typedef struct Covariance Covariance;

/* The pool owns the result. */
Covariance *covariance_new(Pool *pool, const Basis *basis);
/* The sum over pixels of the product of two features' stencils. */
double covariance_of(const Covariance *covariance, int feature, int other);

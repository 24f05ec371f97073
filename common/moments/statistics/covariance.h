/* The covariance of the features under white noise of variance 1, from the actual stencils. A
 * feature is the sum of s(x) y(x), so two have the covariance sum s(x) s'(x). Stencils of different
 * symmetries cancel over each family of pixels; for the others a family gives one product times its
 * number of pixels. */
#pragma once
#include "common/moments/harmonics/basis.h"

typedef struct Covariance Covariance;

/* The pool owns the result. */
Covariance *covariance_new(Pool *pool, const Basis *basis);
/* The sum over pixels of the product of two features' stencils. */
double covariance_of(const Covariance *covariance, int feature, int other);

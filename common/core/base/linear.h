/* Small dense linear algebra on row-major arrays. */
#pragma once
#include "common/core/base/failure.h"

#include <complex.h>

/* Destroys the matrix. Values fall, and vectors are the columns of `vectors`. */
MUST_CHECK bool symmetric_eigen(int size, double *matrix, double *values, double *vectors);
/* Replaces a square matrix by the orthogonal matrix nearest to it. */
MUST_CHECK bool nearest_orthogonal(int size, double *matrix);
/* The largest eigenvalue of a Hermitian matrix, with its unit vector. `work` holds `size` values.
 */
double top_eigenpair(int size, const double complex *matrix, double complex *vector,
                     double complex *work);

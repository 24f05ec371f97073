/* Fourier transforms of grids, and binning by Fourier cropping. */
#pragma once
#include "common/core/base/grid.h"

#include <complex.h>
#include <fftw3.h>

/* An unscaled transform in place; `sign` is FFTW_FORWARD or FFTW_BACKWARD. */
void fourier_transform(const int size[3], float complex *values, int sign);

/* The size of `size` after binning. Pixels beyond a multiple of the factor are dropped. */
void binned_size(int dim, const int size[3], int factor, int binned[3]);
/* Keeps the mean and keeps white noise white, at sigma / factor^(dim/2). Output pixel i lies on
 * input pixel origin + factor * i. `binned` may be the input's own values. */
MUST_CHECK bool fourier_bin(const Grid *grid, int factor, const int origin[3], float *binned);

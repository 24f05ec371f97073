#pragma once
#include "common/core/kernels/kernels.h"
#include "common/data/average.h"
#include "common/data/sums.h"

/* From the stored sums of one class of projections, sets the grids and the correlation of an
 * average whose other members are set. */
MUST_CHECK bool solve_slices(const Setup *setup, const Kernels *kernels, const AlignedSums *sums,
                             Pool *pool, Average *average);

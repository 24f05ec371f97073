/* The last step for projections: from sums of slices to two half maps, and their mean. */
#pragma once
#include "common/likelihood/model/imaging.h"

MUST_CHECK bool solve_slices(const Setup *setup, const Kernels *kernels, const AlignedSums *sums,
                             Pool *pool, Average *average);

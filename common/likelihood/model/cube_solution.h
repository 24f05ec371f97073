/* The last step for images and volumes: from sums to two halves in register, and their mean. */
#pragma once
#include "common/core/kernels/kernels.h"
#include "common/data/average.h"
#include "common/data/sums.h"

MUST_CHECK bool solve_directly(const Setup *setup, const Kernels *kernels, const AlignedSums *sums,
                               Pool *pool, Average *average);

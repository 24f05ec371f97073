/* Sums of aligned copies to a signal for each class, and how far each can be trusted. */
#pragma once
#include "common/core/kernels/kernels.h"
#include "common/data/average.h"
#include "common/data/sums.h"

/* Sets an average for each class. Fails, in a plain sentence, unless the sums show that there is a
 * signal. A class that one half lacks gets zeros. The pool owns the grids. */
MUST_CHECK bool average_sums(const Setup *setup, const Kernels *kernels, const AlignedSums *sums,
                             Pool *pool, Average *averages);

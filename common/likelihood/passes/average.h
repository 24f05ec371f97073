/* Sums of aligned copies to a signal, and how far it can be trusted. */
#pragma once
#include "common/likelihood/model/imaging.h"

/* Fails, in a plain sentence, unless the sums show that there is a signal. The pool owns the grids.
 */
MUST_CHECK bool average_sums(const Setup *setup, const Kernels *kernels, const AlignedSums *sums,
                             Pool *pool, Average *average);
/* The period in pixels at which the correlation of the halves falls to 0.143, or its agreement or
 * cut-off if that is coarser. */
double average_resolution(const Average *average);

/* Sums of aligned copies to a signal for each class, and how far each can be trusted. */
#pragma once
#include "common/likelihood/model/imaging.h"

/* Sets an average for each class. Fails, in a plain sentence, unless the sums show that there is a
 * signal. A class that one half lacks gets zeros. The pool owns the grids. */
MUST_CHECK bool average_sums(const Setup *setup, const Kernels *kernels, const AlignedSums *sums,
                             Pool *pool, Average *averages);
/* Sets the parameters to those of the averages of a result with this setup. Among several classes,
 * each half is filtered by its correlation, or a small class would lose its copies by its noise. */
MUST_CHECK bool parameters_of_averages(Parameters *parameters, const Average *averages,
                                       const Setup *made);

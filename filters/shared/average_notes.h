/* What average-aligned says about its result. It ends the filter when something is wrong. */
#pragma once
#include "common/likelihood/passes/average.h"

void tell_averages(const Setup *setup, const Kernels *kernels, const AlignedSums *sums,
                   const Average *averages);

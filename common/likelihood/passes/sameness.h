/* Which classes show the same thing. */
#pragma once
#include "common/core/kernels/kernels.h"
#include "common/data/average.h"
#include "common/data/sums.h"

/* Sets `firsts` to the first class that each is the same as, which may be itself. Two are the same
 * if the halves of one agree with those of the other as well as with each other, at the best pose
 * and, for maps from projections, in either hand. With a mask, they are compared within it, as they
 * lie. */
MUST_CHECK bool find_same_classes(const Setup *setup, const Kernels *kernels,
                                  const Average *averages, const Grid *mask, int *firsts);

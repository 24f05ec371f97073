/* The size of the molecule in maps that have just been solved. These routines end the filter when
 * something is wrong. */
#pragma once
#include "common/core/setup/setup.h"
#include "common/data/average.h"

/* Warns if the ball cuts it. */
void check_map_size(const Setup *setup, const Average *averages);
/* Gives a result the radius that holds it, and says so. The pool owns the new grids. */
void fit_map_size(Setup *result, Average *averages, Pool *pool);

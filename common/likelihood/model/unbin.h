/* A map from binned projections, as a start for finer ones. */
#pragma once
#include "common/core/setup/setup.h"
#include "common/data/average.h"

/* Changes the result of each class, and their setup, to pixels that are `factor` times smaller. The
 * new shells are empty, and get the noise of the last old one. The pool owns the new grids. */
MUST_CHECK bool unbin_averages(Average *averages, Setup *setup, int factor, Pool *pool);

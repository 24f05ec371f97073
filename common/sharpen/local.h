/* The resolution at each point, by the correlation of the halves in a window about it (Cardone et
 * al., 2013). */
#pragma once
#include "common/core/setup/setup.h"
#include "common/data/average.h"

/* Sets a new grid of periods in pixels. None is finer than the start or the input allows, or
 * coarser than the radius. */
MUST_CHECK bool measure_local_resolution(const Setup *setup, const Average *average, Pool *pool,
                                         Grid *periods);
/* Low-passes each point of a map at its own period. */
MUST_CHECK bool filter_locally(const Grid *periods, const Grid *map);

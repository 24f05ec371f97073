/* An earlier result, as data with other pixels or another radius would have given it. */
#pragma once
#include "common/core/setup/setup.h"
#include "common/data/average.h"

/* A new pixel spans `step` of the old, and the radius is in new ones. The pool owns the new grids.
 */
MUST_CHECK bool convert_averages(Average *averages, Setup *setup, double step, double radius,
                                 Pool *pool);

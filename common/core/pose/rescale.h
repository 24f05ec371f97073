/* A signal at another size of pixel, or turned, with all of the detail that both grids can hold. */
#pragma once
#include "common/core/base/grid.h"
#include "common/core/geometry/rotation.h"

/* Sets `result` at each x to the signal at pose (step x), with both counted from their centres. The
 * pose may be NULL. Beyond its grid the signal is 0. */
MUST_CHECK bool signal_rescale(const Grid *signal, double step, const Pose *pose, Grid *result);
/* The same on a new cube, with no pose. */
MUST_CHECK bool signal_new_rescaled(Grid *result, Pool *pool, const Grid *signal, double step,
                                    int side);

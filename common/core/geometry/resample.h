/* A grid at another size of pixel, for masks, whose values must stay within their range. */
#pragma once
#include "common/core/base/grid.h"

/* Each pixel of `to` spans `step` of those of `from`, and gets their mean, by linear interpolation.
 * The centres coincide, and `from` is 0 beyond its box. */
void grid_resample(const Grid *from, double step, Grid *to);

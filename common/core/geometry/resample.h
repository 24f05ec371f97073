/* A grid at another size of pixel. */
#pragma once
#include "common/core/base/grid.h"

/* For masks, whose values must stay within their range. Each pixel of `to` spans `step` of those of
 * `from`, and gets their mean, by linear interpolation. Its centre lies `offset` of
 * those from that of `from`, which is 0 beyond its box. */
void grid_resample(const Grid *from, double step, const double offset[3], Grid *to);

/* For data, by a windowed sinc, which keeps the frequencies that both grids hold. Pixel i of `to`
 * lies at first + i step in `from`, which must go on for sinc_reach(step) past all of those. */
MUST_CHECK bool grid_interpolate(const Grid *from, const double first[3], double step, Grid *to);
int sinc_reach(double step);

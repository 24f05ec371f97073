/* Junk that is not empty: a few Gaussian blobs, unlike any others. */
#pragma once
#include "common/core/base/grid.h"
#include "common/core/base/random.h"

/* Adds one to a tile, within a ball about the centre. Its root mean square there is from 0.7 to 2
 * times the level. */
void lump_paint(Draw draw, int dim, double radius, const double centre[3], double level, Box tile,
                float *pixels);

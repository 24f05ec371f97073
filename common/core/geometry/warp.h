/* Moves the pixels of an image by fractions, with a short windowed sinc along each axis. */
#pragma once
#include "common/core/base/grid.h"

enum { WARP_TAPS = 8, WARP_BEFORE = WARP_TAPS / 2 - 1 };

/* Sets the weights of the pixels round a place, and gives the first of them. */
int warp_weights(double place, float weights[WARP_TAPS]);
/* Pixel u of `to` gets that at (1 + stretch)' u of `from`, where both count from their middles and
 * the prime transposes. The stretch goes by rows. `room` is as large as both. */
void grid_unstretch(const Grid *from, const double stretch[4], float *room, Grid *to);

enum { WARP_BLOCK = 32 };

/* Pixel u of a block gets that at corner + u of an image, which is mirrored past its edges.
 * `rows` holds those of the image that the box says, at its whole width. */
void warp_block(const float *rows, Box held, int height, const double corner[2],
                float block[WARP_BLOCK][WARP_BLOCK]);

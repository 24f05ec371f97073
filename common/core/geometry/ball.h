/* The points of a lattice that lie in a ball, in the order of storage. */
#pragma once
#include "common/core/base/grid.h"

/* The arrays are padded to a multiple of this with the centre, so that loops need no remainder. */
enum { BALL_CHUNK = 16 };

typedef struct {
    int dim, stride, count, padded;
    double radius;
    float *coordinate[3];
} Ball;

MUST_CHECK bool ball_make(Ball *ball, Pool *pool, int dim, double radius, int stride);
/* Sets the grid to 0 beyond `radius` of its centre. */
void grid_cut(Grid *grid, double radius);

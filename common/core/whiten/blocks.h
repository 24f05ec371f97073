/* An item seen in blocks a quarter of a radius wide, which is as fine as dirt needs. */
#pragma once
#include "common/core/base/grid.h"

/* In radii. */
#define BLOCK_SIDE 0.25
enum { BLOCK_ARRAYS = 5 };

/* It starts zeroed, and serves one item after another. Each array has a value for each block. */
typedef struct {
    int side;      /* in pixels */
    Grid shape;    /* with no values */
    size_t count;  /* 0 if the item is smaller than a block */
    double radius; /* in blocks */
    float *mean, *variance;
    float *roughness;                    /* the deviation of white noise that would be as rough */
    float *work[BLOCK_ARRAYS], *scratch; /* the first are the caller's */
    Buffer room;
} Blocks;

MUST_CHECK bool blocks_measure(Blocks *blocks, const Grid *item, double radius);
Box block_pixels(const Blocks *blocks, const int size[3], const int point[3]);
float *blocks_copy(const Blocks *blocks, const float *values, float *copy);
/* By a Gaussian that is cut at the edges and rescaled. Its deviation is in radii. */
float *blocks_smooth(const Blocks *blocks, double deviation, float *values);
float blocks_median(const Blocks *blocks, const float *values);

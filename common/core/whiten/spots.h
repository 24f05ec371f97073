/* The spots in the level of a field, and how high those of its copies are. */
#pragma once
#include "common/core/measure/maxima.h"
#include "common/core/whiten/blocks.h"

/* What is usual is this quantile. */
#define USUAL_QUANTILE 0.7
/* Somewhere, dirt passes the usual spot by this factor, which the views of a molecule do not. */
#define BEYOND_COPIES 2.4F

/* It reorders them. There is at least one. */
float usual_of(float *values, size_t count);
/* `levels` have a median of 0, and `sizes` are their sizes. Sets the usual height of the copies'
 * spots, or 0 if no spots can be told to be copies. */
MUST_CHECK bool spots_of_copies(Maxima *spots, const Blocks *blocks, const float *levels,
                                float *sizes, float *height);

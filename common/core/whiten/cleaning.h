/* Cleans one patch of its background and its hot pixels. */
#pragma once
#include "common/core/setup/setup.h"

/* A background: the slope along each axis, and last the level at the centre of the array. */
enum { LEVEL = 3, PLANE_TERMS };

/* The pixels that show the background: all of a field, or the corners of a patch, where no whole
 * copy can reach. The mask is symmetric, so the terms of a plane are orthogonal on it. */
typedef struct {
    int size[3];
    Buffer mask;                 /* a float for each pixel */
    double squares[PLANE_TERMS]; /* of each term, over the mask */
} Background;

int shortest_side(int dim, const int size[3]);
/* The setup's, or a guess from the size of a patch. */
double assumed_radius(const Setup *setup, const int size[3]);

/* A zeroed Background can be shaped, again and again. */
MUST_CHECK bool background_reshape(Background *background, const Setup *setup, const int size[3]);
double background_term(const Background *background, int term, const int pixel[3]);
void background_fit(const Background *background, const float *pixels, double plane[PLANE_TERMS]);
double background_at(const Background *background, const double plane[PLANE_TERMS],
                     const int pixel[3]);
void background_subtract(const Background *background, const double plane[PLANE_TERMS],
                         float *pixels);

/* The root mean square about the plane that fits the background. */
double patch_spread(const Background *background, const float *pixels);
/* Replaces the pixels that stand far outside their neighbours by the neighbours' median, and counts
 * them. */
int64_t mend_hot_pixels(const Background *background, int dim, float *pixels);

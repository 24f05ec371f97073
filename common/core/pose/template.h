/* A signal made ready to be matched against data, at one resolution. */
#pragma once
#include "common/core/kernels/kernels.h"

#include "common/core/transfer/transform.h"

/* A small motion of the signal: a shift along each axis, then a turn about each. */
enum { MOTIONS = 6 };

typedef struct {
    const Ball *ball;
    Grid spline;            /* the signal at this resolution */
    float *values;          /* at the ball's points, times the volume of a cell */
    float *change[MOTIONS]; /* the derivative of the score by each motion is <change, data> */
    double curvature[MOTIONS][MOTIONS]; /* of minus the score, at a perfect match */
    float *scratch[3];
} Template;

/* The pool owns the arrays, and the ball must outlive them. */
MUST_CHECK bool template_init(Template *template, Pool *pool, const Ball *ball);
/* The filter that lets a lattice of this stride sample a signal. */
Spectrum template_low_pass(int stride);
/* Takes the signal from the transform's spectrum[0]. `weight` is the typical square of the
 * transfer. */
void template_set(Template *template, const Kernels *kernels, const Transform *transform,
                  const Spectrum *weight);

/* The Fourier ring or shell correlation of two signals, and the resolution that it gives. */
#pragma once
#include "common/core/base/grid.h"

/* Two halves that correlate this well give a mean that correlates 0.5 with the truth (Rosenthal and
 * Henderson, 2003). */
#define HALVES_THRESHOLD 0.143
/* The width of the edge of a ball. */
#define TAPER_PIXELS 3.0

/* Sets `curve` at 0..side/2 cycles a side, for two cubes of one size, within a ball whose edge is
 * tapered. What the taper adds is removed by phase randomisation (Chen et al., 2013).
 *
 * `least_noise` may be NULL. Otherwise it holds, for each shell, the variance of a pixel that noise
 * would give each signal even if every pose were known. Uncertain poses blur the noise away, and a
 * shell that is left all but empty would correlate by what the ball's edge leaks into it. */
MUST_CHECK bool fourier_correlation(const Grid *first, const Grid *second, double radius,
                                    const double *least_noise, double *curve);
/* The same under any mask of their size. A tight mask can hold the curve near 1 throughout, so the
 * `plain` curve of the ball says where the phases must be randomised. */
MUST_CHECK bool masked_correlation(const Grid *first, const Grid *second, const Grid *mask,
                                   const double *plain, double *curve);
/* Replaces the curve of two halves in their ball by that under the mask. The first may have been
 * lowered for the least noise, and the second is then lowered by the same share. */
MUST_CHECK bool move_curve_into_mask(const Grid halves[2], double radius, const Grid *mask,
                                     double *curve);
/* The mask of that ball, at a pixel that is counted from its centre. */
float ball_taper(double radius, const int pixel[3]);
/* The period in pixels at which a curve first falls below the threshold; 2 if it never does. */
double resolution_at(const double *curve, int side, double threshold);

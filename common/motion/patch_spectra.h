/* The spectra of every patch of every frame, and the likelihood of their shifts.
 *
 * Frame f shows d_f(k) x(k) at its shift, with x Gaussian. With x integrated out, the
 * log-likelihood is the sum over k of w |sum of d_f y_f, shifted back|^2, where w = P / (1 + P sum
 * of d_f^2) and P is the power of x over that of the noise. */
#pragma once
#include "common/motion/movie.h"

enum { MOST_PATCH_SIDE = 1024, MOST_PATCHES = 256 };

typedef struct {
    int frames, side, reach;         /* the last in cycles of a patch */
    int counts[2], patches;          /* along x and y, and in all */
    double middles[MOST_PATCHES][2]; /* as motion_terms takes them */
    /* Row r has ky = r - reach, and kx from 1 on. The axes hold the camera's stripes. */
    int starts[MOST_PATCH_SIDE + 2], points;
    uint16_t *rings;
    float *values; /* [patch][frame][re, im][point], times d over the noise */
    double *left;  /* d, as [frame][ring] */
    double own_power[MOST_PATCH_SIDE], ring_points[MOST_PATCH_SIDE]; /* over all patches */
    double signal[MOST_PATCH_SIDE];                                  /* P */
    double likeness;                                                 /* in standard errors */
    int threads;
    Pool pool;
} PatchSpectra;

/* It starts zeroed. Free its pool also when this fails. */
MUST_CHECK bool spectra_measure(PatchSpectra *spectra, const Movie *movie, const Dose *dose,
                                int threads);

/* Shifts and slopes are [patch][frame][axis]. This sets P and the likeness at the shifts, within a
 * band, and then the slopes of the log-likelihood. */
MUST_CHECK bool spectra_weigh(PatchSpectra *spectra, int band, const double *shifts,
                              double *slopes);
/* Its expected curvature for one axis of one patch, as [frame][frame]. */
void spectra_curvature(const PatchSpectra *spectra, int band, double *curvature);
/* Moves each frame as a whole to where it clearly best matches the others, however far off that is.
 */
MUST_CHECK bool spectra_search(const PatchSpectra *spectra, int band, double (*shifts)[2]);

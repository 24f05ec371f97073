/* The tuned numbers of the estimate of a CTF, by subject. Frequencies are in cycles an angstrom. */
#pragma once

/* ---- The periodogram ---- */

/* In angstroms. Thon rings are an echo, which must fit in a tile: at 5 um and 4 angstroms its lag
 * is 490. */
#define TILE_SPAN 900.0
/* In pixels. A micrograph must have the first; smaller ones make tiles of their own size. */
enum { LEAST_MICROGRAPH = 64, LEAST_TILE = 256, MOST_TILE = 2048 };
/* Shares of a tile's side: the step between tiles, and the edge that fades. */
#define TILE_STEP 0.7
#define TILE_EDGE 0.1

/* ---- The band ---- */

/* Below the first, the molecule's own spectrum drowns the rings. Coarse pixels lower it to the
 * given share of their Nyquist frequency. */
#define LOWEST_FREQUENCY (1 / 40.0)
#define LOWEST_SHARE 0.2
#define HIGHEST_FREQUENCY (1 / 2.4)
/* In the log of the frequency: the deviation of the window that the background is smoothed by. */
#define BACKGROUND_WIDTH 0.15
/* In standard deviations. Crystals of ice give spots, which are cut to this. */
#define HIGHEST_SPOT 6.0

/* ---- The scan ---- */

/* Each level of the scan has half the squared frequency of the last, and starts at this share of
 * its top. */
enum { SCAN_LEVELS = 6, PEAKS_PER_LEVEL = 2 };
#define SCAN_TOP (1 / 3.0)
#define SCAN_BOTTOM_SHARE 0.1
/* A step adds a fifth of a ring at a level's top, and a level tries up to 32 rings. */
enum { STEPS_PER_RING = 5, LEAST_STEPS = 8, MOST_STEPS = 160 };
/* Half the difference of the two defocus values, as a share of their mean. */
#define MOST_ASTIGMATISM 0.22
/* In angstroms. */
#define MOST_DEFOCUS 150000.0

/* ---- The fit ---- */

enum { BINS_PER_RING = 16, MOST_THON_RINGS = 400 };
/* The depth of the rings is averaged over this share of their number on each side, and must pass
 * this many standard errors to count. */
#define DEPTH_WINDOW 0.2
#define LEAST_DEPTH_ERRORS 2.0
/* The fading edge makes neighbouring coefficients alike, which adds this factor to a sum's
 * variance. */
#define TAPER_VARIANCE 1.25
/* In radians: how far a molecule's own spectrum moves a ring at the given frequency. That falls as
 * the frequency's square, down to the last value. */
#define RING_DOUBT 0.15
#define DOUBT_FREQUENCY (1 / 30.0)
#define LEAST_RING_DOUBT 0.02
/* Spherical aberration turns the phase back. Rings are used up to this share of that squared
 * frequency. */
#define BEFORE_TURN 0.7

/* Water scatters most at 3.7 angstroms. The second is the relative error of a fit that needs no
 * more rings. */
#define SHORT_OF_WATER (1 / 4.2)
#define SUFFICIENT_ERROR 0.002

/* ---- A phase plate, and a tilted stage ---- */

/* In radians: the constants that a search tries lie this far apart. A phase plate is named if it
 * raises the significance by the factor. */
#define PHASE_PLATE_STEP (M_PI / 4)
#define PHASE_GAIN 1.05
/* The tangent of 65 degrees. */
#define MOST_SLOPE 2.1
/* A slope is sought up to the first frequency, and rings count less from the second on. */
#define SLOPE_TOP (1 / 4.5)
#define SLOPE_CORNER (1 / 12.0)
/* It must gain so many nats, where the best of noise gains about 5; and this share of the match,
 * since uneven ice bends very clear rings by less. */
#define LEAST_SLOPE_GAIN 15.0
#define LEAST_SLOPE_SHARE 0.01

/* ---- The verdict ---- */

/* In standard deviations. One ring adds at most the first to the significance, so that a single
 * bump, such as that of ice, is no fit. The best fit to noise stays under 6. */
#define MOST_FROM_ONE_RING 6.0
#define LEAST_SIGNIFICANCE 7.0
/* Rings must fit to this many times the lowest frequency. Over less, the even rings of a hollow
 * ball can pass for those of a very large defocus. */
#define LEAST_SPAN 2.5
/* A defocus is given if this many standard errors are within the tolerance, in every direction. */
#define SURE_ERRORS 3.0
/* The error is judged up to this many times the frequency to which the rings fit. */
#define TRUSTED_SPAN 1.5
/* A fit that differs by the first share is a rival, and must have less than the second of the
 * significance. */
#define RIVAL_GAP 0.03
#define RIVAL_SHARE 0.85
/* In radians and in standard errors: an offset of the phase that the given optics do not explain.
 */
#define MOST_PHASE_OFFSET 0.25
#define PHASE_ERRORS 4.0
/* Rings fit as far as they correlate this well with the spectrum. */
#define FITTING_CORRELATION 0.35
/* The score covers the band that fixes a particle's pose. */
#define SCORED_FROM (1 / 22.0)
#define SCORED_TO (1 / 6.0)

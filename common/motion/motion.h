/* A smooth motion: for each frame, a polynomial over the field. */
#pragma once
#include "common/motion/movie.h"

enum { MOST_DEGREE = 4, MOST_TERMS = (MOST_DEGREE + 1) * (MOST_DEGREE + 2) / 2 };

/* A zeroed one is none. The terms are 1, x, y, x^2, xy and so on, with x and y from -1/2 to 1/2
 * across the field. */
typedef struct {
    double at[MOST_FRAMES][2][MOST_TERMS];
    double significance; /* in standard errors: how clearly the frames show one specimen */
} Motion;

void motion_terms(double x, double y, double terms[MOST_TERMS]);
/* In pixels: how far what lay at a place in the first frame has moved. */
void motion_at(const Motion *motion, int frame, double x, double y, double shift[2]);

/* Frames must be this clearly alike, or no motion is given. Noise that is fitted reaches about 3.
 */
#define LEAST_LIKENESS 7.0

/* Maximises the likelihood of all patches and frames, under a prior that they choose. */
MUST_CHECK bool motion_fit(const Movie *movie, const Dose *dose, int threads, Motion *motion);
/* Sets the sum of the frames with the motion undone. With a dose, each frequency of a frame is
 * weighted by the signal that is left, and the noise stays white. */
MUST_CHECK bool sum_aligned(const Movie *movie, const Dose *dose, const Motion *motion, int threads,
                            float *sum);

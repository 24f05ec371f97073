/* The level and the colour of the noise, from filters that pass little of a smooth signal. */
#pragma once
#include "common/core/geometry/patches.h"

static inline float curvature(const float *pixel, ptrdiff_t step) {
    return pixel[-step] - 2 * pixel[0] + pixel[step];
}

/* It is 0 on any plane, and six times the noise's deviation for white noise. */
static inline float cross_curvature(const float *pixel, ptrdiff_t step, ptrdiff_t row_step) {
    return curvature(pixel - row_step, step) - 2 * curvature(pixel, step) +
           curvature(pixel + row_step, step);
}

/* The mean size of that for normal noise of deviation 1. */
#define CURVATURE_OF_NOISE (6 * M_2_SQRTPI / M_SQRT2)
/* The deviation of normal numbers over their median size. */
#define DEVIATIONS_PER_MEDIAN 1.4826

/* Sums over pixels. White noise of variance v adds v per pixel to each of the last three. */
typedef struct {
    double pixels, values, squares;
    double fine;   /* (1, -2, 1) x (1, -2, 1) / 6 within a section, squared */
    double coarse; /* the same on every second pixel */
} NoiseSums;

void noise_measure(NoiseSums *sums, const Patches *patches);
void noise_add(NoiseSums *total, const NoiseSums *more);
/* 0 when no pixel was measured. */
double noise_sigma(const NoiseSums *sums);
/* False, with the evidence as the message, when the noise is clearly not white at level `sigma`. */
MUST_CHECK bool noise_check(const NoiseSums *sums, double sigma, double radius);

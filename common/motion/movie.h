/* The frames of a movie, and what its camera does to them. */
#pragma once
#include "common/core/base/grid.h"

enum { LEAST_FRAMES = 3, MOST_FRAMES = 400, LEAST_MOVIE_SIDE = 64 };

typedef struct {
    int size[3], frames;
    /* Counts that fit in a byte are held, frame after frame. Otherwise rows are read when they are
     * needed, by any thread. */
    uint8_t *counts;
    bool (*read)(void *context, int frame, int first_row, int rows, float *values);
    void *context;

    float *gain; /* to multiply by, with 0 for a defect; NULL for the frames as they are */
    float level; /* the mean of a frame, which stands in for a defect */
} Movie;

/* With the gain, and with the defects mended. */
MUST_CHECK bool movie_rows(const Movie *movie, int frame, int first_row, int rows, float *values);
/* Sets the sum of all the frames. */
MUST_CHECK bool movie_sum(const Movie *movie, int threads, float *sum);

/* Each frame's dose in electrons a square angstrom, or 0 for frames that count alike. */
typedef struct {
    double per_frame, before, kilovolts, pixel_size;
} Dose;

/* The share of the signal that is left at the end of a frame, at a frequency in cycles a pixel
 * (Grant and Grigorieff, 2015). */
double signal_left(const Dose *dose, int frame, double frequency);

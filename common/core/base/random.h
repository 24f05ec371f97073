/* Counter-based random numbers: each is a function of the seed and of what it is for, so any
 * thread, shard or tile draws the same ones. */
#pragma once
#include <stdint.h>

typedef enum {
    DRAW_ROTATION,
    DRAW_SHIFT,
    DRAW_OCCUPANCY,
    DRAW_NOISE,
    DRAW_RESTART,
    DRAW_CONTRAST,
    DRAW_RAMP,
    DRAW_DEFOCUS,
    DRAW_BEAD,
    DRAW_POSE,
    DRAW_SITE,
    DRAW_PHASE,
    DRAW_GRID,
    DRAW_SAMPLE,
    DRAW_VIEW,
    DRAW_FILLING,
    DRAW_PASSBAND,
    DRAW_BLANK,
    DRAW_CLASS,
    DRAW_LUMP,
    DRAW_ICE,
    DRAW_MOTION,
    DRAW_GAIN,
    DRAW_COUNTS,
} Purpose;

typedef struct {
    uint64_t seed;
    Purpose purpose;
    int64_t item;  /* the observation or field */
    int64_t place; /* the copy or the row in it */
} Draw;

/* Four numbers that are uniform on (0, 1). */
void draw_uniform(Draw draw, double values[4]);
/* Adds sigma times members first..first+count-1 of a sequence of standard normal numbers. */
void draw_add_normal(Draw draw, int64_t first, int count, float sigma, float *values);

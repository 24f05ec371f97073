/* Whether picks lie on particles, and what other reading of their coordinates would.
 *
 * The mean of the cuts about true picks shows the round part of a particle, and that about wrong
 * ones only noise. Its power over that of noise is the strength of a reading. */
#pragma once
#include "common/core/base/grid.h"

/* The steps come in this order. A zeroed one changes nothing. */
typedef struct {
    double scale; /* 0 stands for 1 */
    bool swaps, flips[2];
    double shift[2];
} Remapping;

void remap_pick(const Remapping *remapping, const int size[3], double place[3]);

enum { MOST_READINGS = 320, WINDOW_REACH = 4, WINDOW_SIDE = 2 * WINDOW_REACH + 1 };

typedef struct {
    Remapping remapping;
    double totals[WINDOW_SIDE][WINDOW_SIDE];
    int64_t count; /* of the picks that it puts within their micrographs */
} Reading;

typedef struct {
    int cell;                        /* the pixels along a side of a coarse one */
    double radius;                   /* in coarse pixels */
    Reading readings[MOST_READINGS]; /* the first is the one that is used */
    int reading_count;
    int64_t picks;
} PickFit;

/* The radius is in the micrographs' pixels, whose size may be 0 for unknown. */
void pick_fit_init(PickFit *fit, const Remapping *used, double radius, double pixel_size);
/* Takes the background from a micrograph's coarse means, and scales what is left to unit noise. */
MUST_CHECK bool pick_fit_prepare(const PickFit *fit, Grid *coarse);
/* `size` is that of the micrograph, and the place is as the table has it. */
void pick_fit_add(PickFit *fit, const Grid *coarse, const int size[3], const double place[3]);

/* It is about 1 for noise, and 0 for a reading that puts many picks outside. */
double reading_strength(const PickFit *fit, const Reading *reading);
const Reading *strongest_reading(const PickFit *fit);

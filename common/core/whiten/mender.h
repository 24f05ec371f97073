/* What is done to each item before its background and its noise are known, and the measures by
 * which it is then compared with the others. */
#pragma once
#include "common/core/whiten/cleaning.h"
#include "common/core/whiten/dirt.h"
#include "common/core/whiten/passband.h"

/* How bright a patch is: by its furthest pixel, by its furthest level after smoothing, and by the
 * root mean square of that level. */
enum { BY_PIXEL, BY_LEVEL, BY_ENERGY, BRIGHTNESSES };

typedef struct {
    double spread;                   /* the deviation about its background */
    double roughness;                /* the mean of its blocks' */
    double brightness[BRIGHTNESSES]; /* 0 for a field */
    double spot; /* of a field's copies, over its roughness; 0 if they make none */
} Measures;

/* How every item is cleaned. */
typedef struct {
    double spread;    /* of a typical item; 0 in a stream that was not cleaned */
    double roughness; /* the same; 0 if items are not weighed by their noise */
    double most_brightness[BRIGHTNESSES]; /* or 0 */
    bool fits_each;                       /* each item has a background of its own */
    double plane[PLANE_TERMS];            /* otherwise, the one that they share */
    bool equalises;                       /* each item is scaled to the stream's sigma */
    DirtRule dirt_rule;
    double spot; /* of a typical field */
    Passband passband;
} Cleaning;

/* It starts zeroed but for its setup. */
typedef struct {
    const Setup *setup;
    Background background;
    Blocks blocks;
    Dirt dirt;
    Buffer marks;
    /* Of the last patch. */
    Measures measures;
    int64_t hot_pixels;
    double blank_share, unevenness;
} Mender;

/* Mends one patch in place. Of the cleaning, it uses the rule for dirt and the spot. */
MUST_CHECK bool mender_apply(Mender *mender, const Cleaning *cleaning, const Patches *patch);
void mender_free(Mender *mender);

/* Blank items, and those far from the typical spread, are no copies of the signal in this noise. */
bool is_outlier(const Cleaning *cleaning, const Measures *measures);
/* It holds something much brighter or darker than a copy. */
bool is_too_bright(const Cleaning *cleaning, const Measures *measures);

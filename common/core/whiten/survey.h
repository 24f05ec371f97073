/* What the first observations say about the background and the noise of them all. */
#pragma once
#include "common/core/transfer/transform.h"
#include "common/core/whiten/cleaning.h"
#include "common/core/whiten/dirt.h"
#include "common/core/whiten/tilts.h"

/* How every item is cleaned. */
typedef struct {
    double spread;             /* of a typical item; 0 in a stream that was not cleaned */
    bool fits_each;            /* each item has a background of its own */
    double plane[PLANE_TERMS]; /* otherwise, the one that they share */
    bool equalises;            /* each item is scaled to the stream's sigma */
    bool masks_dirt;
} Cleaning;

/* Blank items, and those far from the typical spread, are no copies of the signal in this noise. */
static inline bool is_outlier(const Cleaning *cleaning, double spread) {
    if (cleaning->equalises) /* units may then differ as those of 8 and 16 bits do */
        return !(spread > cleaning->spread / 4096);
    return !(spread < 3 * cleaning->spread && spread > cleaning->spread / 4);
}

typedef struct {
    Cleaning cleaning;
    double level_deviation,
        ramp_deviation; /* between items; the ramp is the rise from centre to edge */
    double sigma;       /* 0 where the background holds no noise */
    double colour;      /* the highest power over the lowest; 1 for white noise */
    Spectrum whitening; /* it takes the noise to white at that sigma */
    Wedge wedge;        /* that the volumes show */
} Findings;

/* It starts zeroed but for its setup and whether its cleaning masks dirt, and sees the same patches
 * twice: first for their spreads and then, without the outliers, for the rest. */
typedef struct {
    const Setup *setup;
    Background background;
    Dirt dirt;
    Transform transform;
    Buffer spreads;
    size_t spread_count;
    Cleaning cleaning;
    double items, variance, planes[PLANE_TERMS], plane_squares[PLANE_TERMS];
    SpectrumSums power;
    TiltSums tilts;
} Survey;

MUST_CHECK bool survey_add_spreads(Survey *survey, const Patches *patches);
MUST_CHECK bool survey_add_noise(Survey *survey, const Patches *patches);
MUST_CHECK bool survey_conclude(Survey *survey, Findings *findings);
void survey_free(Survey *survey);

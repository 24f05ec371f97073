/* Cleans and whitens patches, each on its own, as a survey found that they need. */
#pragma once
#include "common/core/whiten/mender.h"

typedef struct {
    int64_t count, first; /* the second is an item */
} LeftOut;

/* What was done so far. */
typedef struct {
    int64_t patches, hot_pixels;
    LeftOut outliers, bright;
    int64_t in_doubt;                 /* fields whose bright spots may be dirt */
    int64_t weighed;                  /* patches that were given a noise of their own */
    double blank_shares, dirt_shares; /* summed over the patches */
    double unevenness;                /* the largest */
} WhitenerTally;

/* It starts zeroed but for the setup of its mender, which is that of the output, and its cleaning.
 */
typedef struct {
    Mender mender;
    Cleaning cleaning;
    WhitenerTally tally;
    Transform transform;
} Whitener;

/* For a single patch. An outlier becomes blank, so that every patch keeps its number. Sets its
 * noise over that of a typical item, or 0 if it is typical. */
MUST_CHECK bool whitener_apply(Whitener *whitener, const Patches *patch, double *noise);
void whitener_tally_add(WhitenerTally *total, const WhitenerTally *more);
void whitener_free(Whitener *whitener);

/* Cleans and whitens patches, each on its own, as a survey found that they need. */
#pragma once
#include "common/core/whiten/survey.h"

/* It starts zeroed but for its first two members. */
typedef struct {
    const Setup *setup; /* of the output */
    Cleaning cleaning;
    int64_t patches, hot_pixels, outliers, first_outlier;
    Background background;
    Dirt dirt;
    double dirt_shares; /* summed over the patches */
    Transform transform;
} Whitener;

/* Outliers become blank, so that every patch keeps its number. */
MUST_CHECK bool whitener_apply(Whitener *whitener, const Patches *patches);
void whitener_free(Whitener *whitener);

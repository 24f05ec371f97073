/* The level of the background, measured where no copy is. The rim anchors need it to be 0, and an
 * offset that is too small for their guard to see can still double their error. */
#pragma once
#include "common/core/whiten/blocks.h"
#include "common/core/whiten/cleaning.h"

/* It starts zeroed but for its setup, which has a radius. */
typedef struct {
    const Setup *setup;
    Background background;
    Blocks blocks;
    double pixels;                  /* that were looked at */
    double count, total, variances; /* of the empty ones, their values and their noise */
    double items, peaks, sigmas;
} OffsetSums;

/* It looks only at the first patches. */
MUST_CHECK bool offset_add(OffsetSums *sums, const Patches *patches);
/* False, with the remedy as the message, when the offset is sure and large enough to matter. */
MUST_CHECK bool offset_check(const OffsetSums *sums);
void offset_free(OffsetSums *sums);

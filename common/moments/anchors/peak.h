/* The peak anchor: w is 1 at the sub-pixel maxima of a radial filter's output, and 0 elsewhere.
 * No rotation changes that filter, so it marks the same point of every copy. */
#pragma once
#include "common/core/measure/maxima.h"
#include "common/core/setup/setup.h"
#include "common/core/transfer/transform.h"

/* It starts zeroed but for its setup. One thread uses it at a time. */
typedef struct {
    const Setup *setup;
    Transform patch, cutout;
    int kernel_size[3]; /* of the patches that patch.gain[0] was made for */
    double kernel_norm;
    Maxima maxima;
    Buffer pixels;
} PeakFinder;

/* Sets `centred` to one patch for each peak, with the peak on its centre. They last until the next
 * call. */
MUST_CHECK bool peaks_cut_out(PeakFinder *finder, const Patches *patches, Patches *centred);
void peak_finder_free(PeakFinder *finder);

/* The range of tilts that volumes show. */
#pragma once
#include "common/core/transfer/transform.h"

enum { TILT_BINS = 90 };

/* The power at high frequencies, by their angle about the y axis. It starts zeroed. */
typedef struct {
    double total[TILT_BINS], count[TILT_BINS];
} TiltSums;

void tilts_add(TiltSums *sums, const Transform *transform, const float complex *spectrum);
/* A zeroed Wedge unless some tilts are plainly missing. */
Wedge tilts_seen(const TiltSums *sums);

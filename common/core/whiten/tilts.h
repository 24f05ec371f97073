/* The missing wedge that volumes show, in whatever direction it lies. */
#pragma once
#include "common/core/transfer/directions.h"
#include "common/core/transfer/transform.h"

/* The power at high frequencies by direction, over that of its shell. It starts zeroed. */
typedef struct {
    double total[DIRECTIONS], count[DIRECTIONS];
} TiltSums;

typedef struct {
    Wedge wedge; /* zeroed unless one is plainly missing */
    double axis[3];
    bool has_other_gap; /* directions are missing that no wedge explains */
} Tilts;

/* The transform has no wedge, and `power` is the spectrum's own. */
void tilts_add(TiltSums *sums, const Transform *transform, const float complex *spectrum,
               const Spectrum *power);
MUST_CHECK bool tilts_seen(const TiltSums *sums, Tilts *tilts);
/* Whether the wedge that we were told of misses about all that the one seen does. */
bool wedge_covers(Wedge told, Wedge seen);

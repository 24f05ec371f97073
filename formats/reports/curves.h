/* The correlation of a result's halves against the frequency, as other programs read it. */
#pragma once
#include "common/core/base/failure.h"

#include <stdbool.h>

typedef struct {
    int side; /* the curves have side / 2 + 1 shells */
    double pixel_size;
    const double *masked, *in_ball; /* each corrected for its mask */
} Curves;

/* Whether it ends in .xml, .star or .csv. */
bool names_curves(const char *path);
/* The EMDB's XML has room only for the masked one. */
MUST_CHECK bool write_curves(const char *path, const Curves *curves);

/* Signs that two half maps from elsewhere cannot give a true resolution. */
#pragma once
#include "common/core/base/grid.h"

typedef struct {
    /* Fine detail is shared in the solvent as in the molecule, so it is noise. The correlation of
     * that detail there; otherwise 0. */
    double shared_noise;
    bool are_masked; /* by a shape that is tighter than a ball */
} HalfFaults;

MUST_CHECK bool find_half_faults(const Grid halves[2], HalfFaults *faults);

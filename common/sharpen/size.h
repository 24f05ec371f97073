/* How far a molecule goes from its centre, by halves that are not cut to their ball. */
#pragma once
#include "common/core/setup/setup.h"
#include "common/data/average.h"

typedef struct {
    double
        radius; /* in pixels, of a ball that holds it with room for its edge; 0 if none is seen */
    double outside; /* the share of it that lies beyond the setup's ball */
} Size;

MUST_CHECK bool measure_size(const Setup *setup, const Average *average, Size *size);

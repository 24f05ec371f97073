/* The maps that the refinement of projections begins with. It ends the filter when something is
 * wrong. */
#pragma once
#include "common/likelihood/optimise/refinement.h"
#include "filters/shared/given_signal.h"
#include "filters/shared/learning.h"

typedef enum { FROM_OUTLINES, FROM_HALVES, FROM_POSES } MapSource;

/* From the reference, which may be empty, or from the poses that the copies bring. Sets the outline
 * and the agreements of the setup, which is the learning's. Classes may be left vacant. */
MapSource start_maps(Refinement *refinement, Learning *learning, Setup *setup,
                     const GivenSignal *reference, bool is_fixed);

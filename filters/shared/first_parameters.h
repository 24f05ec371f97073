/* The parameters that accum-aligned starts its pass with: read from a file, or learnt from the
 * first part of the data. These routines end the filter when something is wrong. */
#pragma once
#include "common/likelihood/passes/average.h"
#include "common/likelihood/passes/learner.h"
#include "filters/shared/given_signal.h"

/* With --fixed it depends on the reference alone, so that all shards share it. */
void choose_first_parameters(Learner *learner, const GivenSignal *reference,
                             const GivenSignal *candidate, bool is_fixed, Parameters *parameters);

/* The model that the refinement of an image or a volume begins with. These routines end the filter
 * when something is wrong. */
#pragma once
#include "common/likelihood/optimise/refinement.h"
#include "filters/shared/given_signal.h"

/* Whether a run may take the halves of an earlier result as they are. That must be of the same
 * kind, since the noise that it brings is that of its own data. Projections use this too. */
bool can_go_on_from(const Setup *setup, const Setup *made, bool is_fixed);
/* One for each class of the setup; those that are not given are vacant. */
Average *averages_of(const Setup *setup, const Average *given, int count, Pool *pool);
/* For a pass that learns nothing. */
void start_as_given(Refinement *refinement, const GivenSignal *reference);
/* From the reference, or without one from nothing and the candidate. Sets the outline of the setup,
 * which is the loop's. False if the data show no signal to refine. */
bool start_to_learn(Refinement *refinement, Setup *setup, const GivenSignal *reference,
                    const GivenSignal *candidate);

/* Where learning starts. EM finds only a local optimum, so several starts race on a few hundred
 * copies. */
#pragma once
#include "common/likelihood/passes/learner.h"

/* Makes both references a user's signal, whose units may be any. */
MUST_CHECK bool start_from_signal(Learner *learner, const Grid *signal, Parameters *parameters);
/* Races a few plain shapes, and `candidate` unless it is NULL, by their likelihood on data that
 * they have not seen. */
MUST_CHECK bool start_from_trials(Learner *learner, const Grid *candidate, Parameters *parameters);

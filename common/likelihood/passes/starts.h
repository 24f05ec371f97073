/* Where learning starts. EM finds only a local optimum, so several starts race on a few hundred
 * copies. */
#pragma once
#include "common/likelihood/passes/learner.h"

/* Gives the first `count` classes a user's signals, whose units may be any, and their shares. */
MUST_CHECK bool start_from_signals(Learner *learner, const Average *given, int count,
                                   Parameters *parameters);
/* Races a few plain shapes, and `candidate` unless it is NULL, by their likelihood on data that
 * they have not seen. */
MUST_CHECK bool start_from_trials(Learner *learner, const Grid *candidate, Parameters *parameters);
/* Gives both halves of a class the coarse outline of one of its references. */
MUST_CHECK bool share_outline(const Setup *setup, int reference, const Parameters *parameters);
/* The period of that outline, in pixels. */
double shared_outline(const Setup *setup);

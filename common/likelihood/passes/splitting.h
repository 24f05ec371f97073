/* Classes of images or volumes, grown from one by splitting. */
#pragma once
#include "common/likelihood/passes/learner.h"

/* From the first class, fills the others. The classes are learnt from all the data, so that they
 * mean the same in both halves, and the halves then keep only their outlines. */
MUST_CHECK bool split_into_classes(Learner *learner, Parameters *parameters);

/* Splits a learnt signal in two for a while. Sets `gain` to what that adds to the log-likelihood of
 * an unseen copy if it is clearly better, and otherwise to 0. The source is left anywhere. */
MUST_CHECK bool try_second_class(const Learner *learner, const Parameters *one, double *gain);

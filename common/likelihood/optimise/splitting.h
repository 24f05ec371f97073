/* Classes grow by splitting: one hands the copies that it explains worst to a new one. */
#pragma once
#include "common/likelihood/optimise/loop.h"

/* The steps of a round after a split. Classes that are much alike part slowly. */
enum { PARTING_STEPS = 8 };

/* A round of steps for all classes, with junk. The model ends as the mean of the round. */
MUST_CHECK bool classes_train(Loop *loop, Model *model, int steps);
/* Splits classes until there are so many, or none can be. It needs the statistics of the model's
 * last step. */
MUST_CHECK bool classes_split(Loop *loop, Model *model, int wanted);
/* Settles the model, splits it into all its classes, and settles it again. */
MUST_CHECK bool classes_grow(Loop *loop, Model *model);
/* Vacates the classes that the copies can do without, the smallest first. */
MUST_CHECK bool classes_prune(Loop *loop, Model *model);
/* What a second class adds to the gain of an unseen copy, or 0 unless that is clearly better. The
 * halves split on their own, so nothing that they learn is shared. Two noisy maps of one thing
 * explain more than either, so the model must rest on no fewer copies than a round of two classes
 * takes. */
MUST_CHECK bool second_class_gain(Loop *loop, const Model *model, double *gain);

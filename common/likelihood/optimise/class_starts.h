/* Starts for several classes. One map is split until there are enough, and each class then races on
 * its own copies, so that its map too is confirmed. */
#pragma once
#include "common/likelihood/optimise/race.h"

typedef struct {
    Start starts[MAX_CLASSES_3D]; /* by falling share */
    int distinct;                 /* the classes past these repeat the first */
    /* With one class: what a second adds to the gain of an unseen copy, or 0 unless that is clearly
     * better. */
    double second_gain;
} ClassStarts;

/* Fails, in a plain sentence, if the data show no signal. The loop must have room for two classes
 * or more. The pool owns the maps. */
MUST_CHECK bool find_class_starts(const RaceOptions *options, int classes, Pool *pool,
                                  ClassStarts *found);

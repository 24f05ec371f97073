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

/* Whether the loop's items could hold enough copies for two halves that find a map. */
bool has_copies_for_start(const Loop *loop);
/* The same, as a failure that says so. */
MUST_CHECK bool has_enough_for_start(const Loop *loop);
/* If the data show no signal, the first start says so, and has no map unless the race goes on. The
 * loop must have room for two classes or more. The pool owns the maps. */
MUST_CHECK bool find_class_starts(const RaceOptions *options, int classes, Pool *pool,
                                  ClassStarts *found);

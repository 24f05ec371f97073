/* Starts for several classes. One map is split until there are enough, and each class then races on
 * its own members, so that its map too has been found twice. */
#pragma once
#include "common/likelihood/model/mixture.h"
#include "common/likelihood/start/race.h"

typedef struct {
    Start starts[MAX_CLASSES_3D]; /* by falling share */
    double shares[MAX_CLASSES_3D];
    int distinct; /* the classes past these repeat the first */
    /* With one class: what a second adds to the gain of an unseen particle, or 0 unless that is
     * clearly better. */
    double second_gain;
} ClassStarts;

/* Fails, in a plain sentence, if the sample shows no signal. The pool owns the maps. */
MUST_CHECK bool find_class_starts(const RaceOptions *options, int classes, Pool *pool,
                                  ClassStarts *found);

/* Nothing in the likelihood holds a signal in the middle of its ball, so each step moves it there.
 */
#pragma once
#include "common/data/sums.h"
#include "common/likelihood/model/gridding.h"
#include "common/likelihood/model/model.h"

/* The halves that a reference learns from. */
typedef struct {
    const ReferenceSums *of;
    int count;
} Feeders;

/* Where patches were cut about their copies, the mean shift centres a signal best: even one that
 * fills its ball. */
bool has_mean_shift(const Model *model);
/* In pixels, for the signal that the gridding has. */
MUST_CHECK bool find_move(const Model *model, const Gridding *gridding, Feeders feeders,
                          double move[3]);

/* A trial: rounds of the loop in a band that rises while unseen copies gain by it. Unless its
 * halves are tied, they share only the noise and the priors, so that each is a search of its own.
 */
#pragma once
#include "common/likelihood/optimise/loop.h"

/* A start needs no higher band than one in which this much of a copy's energy shows its pose. */
#define AMPLE_POSE_ENERGY 8.0

typedef struct {
    double noise_share; /* of its steps */
    bool lingers;       /* in its first band, for as long as faint copies need */
    int patience;       /* the least number of rounds there after that */
    int last_band;      /* or 0, which chooses */
    double sign;        /* of the shapes that it sets out from in a field; 0 tries both */
} TrialPlan;

/* From random detail, which the number chooses. The model's noise is the data's power, and it ends
 * as the mean of its last round, with halves that are not tied. */
MUST_CHECK bool train_from_nothing(Loop *loop, Model *model, int number, TrialPlan plan);
/* From the model's own maps and band. */
MUST_CHECK bool train_onward(Loop *loop, Model *model, TrialPlan plan);
/* About how many steps a trial takes. */
int trial_steps(TrialPlan plan);
/* The copies of each half that a model is judged on. */
double jury_size(const Model *model);

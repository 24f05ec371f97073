/* One try at a start: online expectation-maximisation on a sample, judged on its held-out part. */
#pragma once
#include "common/data/sums.h"
#include "common/likelihood/slices/grid_search.h"
#include "common/likelihood/slices/gridding.h"
#include "common/likelihood/start/sample.h"

/* Steps of one batch each, within a band. Each keeps a share of the sums before it. */
typedef struct {
    int band, steps;
    double kept;
    bool keeps_shifts_wide; /* a poor map would learn that there are none */
    int more_steps;         /* at most, while the likelihood still rises */
    double enough_gain;     /* at which it ends early, unless that is 0 */
} Phase;

/* Where a member last lay. A step tries few shifts, and would seldom find it again by chance. */
typedef struct {
    bool is_known;
    float at[2];
} KnownShift;

/* Set the first three members, and zero the rest. */
typedef struct {
    const Symmetry *symmetry;
    int number;    /* of its random draws */
    bool is_given; /* it comes from a user's map, and stays where that is */

    HalfCube slices;  /* of the map */
    HalfCube sums[2]; /* of the even and the odd members, which differ by their noise */
    Grid map;         /* with the trainer's voxels */
    ByShell precision, weight;
    PosePrior prior;
    double contrast; /* the last batch's mean. Without it the damping would shrink the map of bright
                        data at every step. */
    int steps, visits;
    double batch_gain;  /* the mean over the last steps that were watched */
    KnownShift *shifts; /* of each member */

    double *gains, gain; /* of each held-out member, and their mean */
    Evidence evidence;
    Pool pool;
} Trial;

typedef struct {
    GridSearch search;
    Matched slice;
} TrialWorker;

/* What the trials share. */
typedef struct {
    const Sample *sample;
    int threads, batch;             /* the second is the usual size of one */
    int visit_count;                /* in the last */
    void (*observe)(int64_t steps); /* after every step, if set */
    int64_t steps;
    ByShell first_precision, first_weight; /* if the data were all noise */
    Gridder gridder;
    Views views;
    TrialWorker *workers;
    struct Visit *visits;
    Residuals *residuals; /* of each part of a batch */
    Pool pool;
} Trainer;

/* Free each also when it fails. */
MUST_CHECK bool trainer_init(Trainer *trainer, const Sample *sample, int threads);
void trainer_free(Trainer *trainer);
MUST_CHECK bool trial_init(Trial *trial, const Trainer *trainer);
void trial_free(Trial *trial);

/* All but its number. */
void trial_copy(Trial *trial, const Trial *from);

/* Each gives a trial its first map: that of a batch at random rotations, or that which the
 * trainer's gridder holds. */
void trial_start_at_random(Trainer *trainer, Trial *trial);
MUST_CHECK bool trial_start_from(const Trainer *trainer, Trial *trial, bool is_to_scale);
MUST_CHECK bool trial_train(Trainer *trainer, Trial *trial, Phase phase);
/* One step on these members, at most MOST_VISITS of them. */
MUST_CHECK bool trial_learn_from(Trainer *trainer, Trial *trial, double kept, const int *members,
                                 int count);
/* Sets the gain of each member from `first` on. */
MUST_CHECK bool trial_weigh(Trainer *trainer, const Trial *trial, const ByShell *precision,
                            int first, int count, double *gains);
/* Sets its gains and, on request, its evidence. Gains compare only under one precision. */
MUST_CHECK bool trial_judge(Trainer *trainer, Trial *trial, const ByShell *precision,
                            bool needs_evidence);
/* Roughly, the part of a particle's gain that a round map would not give, at this mean W. */
double trial_pose_gain(const Trainer *trainer, const Trial *trial, const ByShell *weight);
/* Its map with the data's pixels, which the pool owns. */
MUST_CHECK bool trial_full_map(const Trainer *trainer, const Trial *trial, Pool *pool, Grid *map);
/* Leaves such a grid in the trainer's gridder. */
MUST_CHECK bool trainer_take_map(const Trainer *trainer, const Grid *map);

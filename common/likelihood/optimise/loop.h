/* The one loop: a batch gives statistics under the model, and those give the next model. Starts,
 * refinements and classes differ only in their batches, their rules and when they stop. */
#pragma once
#include "common/likelihood/optimise/batches.h"
#include "common/likelihood/optimise/update.h"

/* A copy is taken to have at least this energy, whatever a poor map says. */
#define LEAST_ENERGY 5.0
/* The share of a copy's energy that the noise of a step may add to it. A search needs the first to
 * leave a poor map soon, but that can also melt a right one. */
#define SEARCH_NOISE 0.6
#define CALM_NOISE 0.2
/* The fewest copies of each half and class in a step. */
#define LEAST_BATCH 50.0

/* A stretch of steps that a user can be told of, such as a trial. */
typedef struct {
    char name[64];
    int64_t steps, expected;
} Phase;

/* Set the first members, down to `observe`, and zero the rest. */
typedef struct Loop {
    const Lattice *lattice;
    Store *store;
    uint64_t seed;
    int threads;
    PoseUse poses;
    bool is_rough;    /* fewer shifts are summed, which does for a start */
    const Grid *mask; /* with the data's pixels, in the frame of the maps; or NULL */
    void (*observe)(const Phase *phase); /* after every step, if set */

    Expectation *expectation;
    Statistics statistics; /* of the last step */
    Updater updater;
    Batches batches;
    int64_t steps;
    Phase phase;
} Loop;

/* For models of up to so many classes. It fills the store for this band, if there is a store. Free
 * it also when this fails. */
MUST_CHECK bool loop_init(Loop *loop, int classes, int band);
void loop_free(Loop *loop);
/* Names the steps that follow, of which about so many are expected. */
void loop_enter_phase(Loop *loop, int64_t expected, const char *format, ...) PRINTF_LIKE(3);
/* From here on it takes only the items with this label, or ANY_LABEL. */
MUST_CHECK bool loop_select(Loop *loop, int label);

/* Gives each patch of the store the number of its likeliest class, or 0 for junk, as its label. */
MUST_CHECK bool loop_label(Loop *loop, const Model *model);

static inline int64_t loop_items(const Loop *loop) {
    return loop->batches.sizes[0] + loop->batches.sizes[1];
}

/* How many copies each half has, roughly. */
double loop_copies(const Loop *loop, const Model *model);
/* Those of both halves: the patches, or what the model finds in the fields. */
double loop_all_copies(const Loop *loop, const Model *model);
/* Sets the statistics from about so many copies of each half, or from all that there are. */
MUST_CHECK bool loop_expect(Loop *loop, const Model *model, double copies, Query query);
/* Takes all of the data's power for noise. */
MUST_CHECK bool loop_measure_noise(Loop *loop, Model *model, int band);

/* Fits the priors to these data, for maps that were learnt from others. */
MUST_CHECK bool loop_adapt(Loop *loop, Model *model);
MUST_CHECK bool loop_step(Loop *loop, Model *model, double copies, UpdateRules rules);

/* Some such steps, of which each would need only so many copies. Unless `mean` is NULL, it is set
 * to the mean of their models. */
MUST_CHECK bool loop_steps(Loop *loop, Model *model, double copies, double needed, int steps,
                           UpdateRules rules, Model *mean);
/* The copies of each half in a step, such that the noise which they leave in the maps is this share
 * of a copy's energy. `ratios` are those of the rules. */
double loop_batch(const Model *model, const ByShell *ratios, double noise_share);
/* Takes some steps of that size, and sets `mean` to the mean of their models. The model follows its
 * last batches closely, and the mean has the noise of all. */
MUST_CHECK bool loop_round(Loop *loop, Model *model, double batch, int steps, UpdateRules rules,
                           Model *mean);

/* The steps of such a round that take each item once. */
int loop_steps_in_pass(const Loop *loop, const Model *model, double batch);

/* The log-likelihood ratios of a fixed set of items under the references that have not seen them. A
 * zeroed Judgement is empty. */
typedef struct {
    Buffer log_ratios[HALVES]; /* by the half of the reference; fields all count in the first */
    int64_t counts[HALVES];
    double copies[HALVES], totals[HALVES];
    double variance; /* that the draws of a gas add to a total, for each copy */
    Evidence evidence;
} Judgement;

/* On about so many copies of each half, with the same grids and draws for every model. */
MUST_CHECK bool loop_judge(Loop *loop, const Model *model, double copies, bool seeks_evidence,
                           Judgement *judgement);
/* The same near the poses that they bring. */
MUST_CHECK bool loop_judge_near(Loop *loop, const Model *model, double copies,
                                Judgement *judgement);
void judgement_free(Judgement *judgement);

/* Of one model over another, in nats for each copy. */
typedef struct {
    double mean, error;
} Lead;

/* For the references of one half or, with HALVES, of both. */
Lead judgement_lead(const Judgement *first, const Judgement *second, int half);
/* Whether a lead is more than chance, and than two models that are both right would differ by. They
 * gain about this much, and this much of a copy's energy shows its pose. */
bool lead_is_clear(Lead lead, double gain, double pose_energy);

#include "common/likelihood/optimise/trial.h"

#include "common/likelihood/model/bounds.h"
#include "common/likelihood/optimise/maps.h"

/* A round lasts this many of EM's time constants, within these numbers of steps. */
#define ROUND_TIMES 4.0
enum { LEAST_STEPS = 4, MOST_STEPS = 12 };
enum { MOST_BAND_ROUNDS = 20 };
/* A search lingers for this many time constants, or passes over the data if that is sooner. */
#define LINGERING_TIMES 16.0
#define LINGERING_PASSES 3.0
/* The first band of each kind of trial, as a share of the last. A low one is cheap and centres the
 * copies, but a round molecule shows its pose only in a high one. */
static const double FIRST_BANDS[] = {0.75, 1, 0.75, 0.6};
#define BAND_GROWTH 1.3
/* Noise helps a search, but not its result. So the last round has batches this many times as large.
 */
#define LAST_BATCHES 3.0

/* A round has gained if it adds this share of the energy that shows a copy's pose. */
#define LEAST_RISE 0.02
/* The batches that a model is judged on, and the fewest copies of each half. */
#define LEAST_JUDGED 100.0
#define JURY_BATCHES 1.5

/* The deviation of the contrast with which a search in a field sets out. Among faint copies a wide
 * range stands in for the views of a map that is still round. Among bright ones a narrow range
 * makes the views stand in for the contrast. */
#define FAINT_CONTRAST 0.05
#define BRIGHT_CONTRAST 0.25

typedef struct {
    Loop *loop;
    Model *result; /* the mean of the last round that was kept */
    Model model, mean;
    Judgement of_result, of_mean;
    UpdateRules rules;
    TrialPlan plan;
} Training;

/* Each of about two more bands has half the patience, and the views and the last round follow. */
int trial_steps(TrialPlan plan) {
    return MOST_STEPS * (2 * plan.patience + 3 + plan.lingers * (int)LINGERING_PASSES);
}

double jury_size(const Model *model) {
    return fmax(LEAST_JUDGED, JURY_BATCHES * loop_batch(model, NULL, SEARCH_NOISE));
}

/* Likelihoods compare only under one noise. It must be the later one: under the data's whole power,
 * a map gets no credit for explaining any of it. */
static bool judge_round(Training *training) {
    Model earlier = *training->result;
    double jury = jury_size(&training->mean);
    earlier.priors.noise = training->mean.priors.noise;
    return loop_judge(training->loop, &earlier, jury, false, &training->of_result) &&
           loop_judge(training->loop, &training->mean, jury, false, &training->of_mean);
}

/* The share of an error that the last step removed, on the shells that show a pose. */
static double observed_share(const Training *training) {
    const Updater *updater = &training->loop->updater;
    const ByShell *energy = &training->loop->expectation->tables.pose_energy;
    int band = training->model.band;
    double observed = 0;
    for (int shell = 1; shell <= band; shell++)
        observed += updater->observed.at[shell] * (energy->at[shell] - energy->at[shell - 1]);
    return observed / (energy->at[band] + 1e-300);
}

static int round_steps(const Training *training) {
    return max_int(LEAST_STEPS, (int)lround(ROUND_TIMES / fmax(observed_share(training),
                                                               ROUND_TIMES / MOST_STEPS)));
}

/* It has gained if either half has. */
static bool take_round(Training *training, bool *has_gained) {
    Loop *loop = training->loop;
    /* The model's own noise would pass for energy, and so shrink the batch and add more noise. */
    if (!model_set_band(training->result, training->model.band))
        return false;
    double batch = loop_batch(training->result, NULL, training->plan.noise_share);
    if (!loop_round(loop, &training->model, batch, round_steps(training), training->rules,
                    &training->mean) ||
        !judge_round(training))
        return false;
    const Tables *tables = &loop->expectation->tables;
    double least = LEAST_RISE * tables->pose_energy.at[tables->band];
    *has_gained = false;
    for (int half = 0; half < HALVES; half++) {
        Lead lead = judgement_lead(&training->of_mean, &training->of_result, half);
        *has_gained |= lead.mean > fmax(least, lead.error);
    }
    return true;
}

/* Takes rounds until they stop gaining, and says whether any did. */
static bool climb(Training *training, int least_rounds, bool *has_gained) {
    bool goes_on = true;
    *has_gained = false;
    for (int round = 0; round < MOST_BAND_ROUNDS && (goes_on || round < least_rounds); round++) {
        if (!take_round(training, &goes_on) || !model_copy(training->result, &training->mean))
            return false;
        *has_gained |= goes_on;
    }
    return true;
}

/* EM is so slow for faint copies that no round gains clearly, and a map takes shape only after
 * many. So a search lingers in its cheap first band, unless it has too few data for that. */
static bool linger(Training *training) {
    Loop *loop = training->loop;
    Model *model = &training->model, *result = training->result;
    for (double times = 0, copies = 0;
         times < LINGERING_TIMES && copies < LINGERING_PASSES * loop_copies(loop, model);) {
        double batch = loop_batch(result, NULL, training->plan.noise_share);
        if (!loop_round(loop, model, batch, MOST_STEPS, training->rules, result))
            return false;
        times += MOST_STEPS * observed_share(training);
        copies += MOST_STEPS * batch;
    }
    return true;
}

/* The first trial raises its band only as far as it must, and the rest follow it there. */
static bool wants_detail(const Training *training) {
    const Tables *tables = &training->loop->expectation->tables;
    int band = training->model.band;
    return training->plan.last_band ? band < training->plan.last_band
                                    : band < widest_grid(training->loop->lattice) &&
                                          tables->pose_energy.at[band] < AMPLE_POSE_ENERGY;
}

/* Views that are learnt early hold a map at its first errors, so they are freed last. Tied halves
 * part then too. */
static bool run(Training *training) {
    Model *model = &training->model, *result = training->result;
    int last = training->plan.last_band ? training->plan.last_band : widest_grid(model->lattice);
    /* The grid of a micrograph is narrow, and a round molecule may show nothing below its end. */
    bool goes_to_the_end = has_micrographs(model->lattice->setup),
         lingers = training->plan.lingers &&
                   (model->band < last || (goes_to_the_end && has_faint_copies(model))),
         has_gained,
         ok = (!lingers || linger(training)) &&
              climb(training, training->plan.patience, &has_gained);
    for (has_gained = true; ok && (has_gained || goes_to_the_end) && wants_detail(training);)
        ok = model_set_band(model, min_int(last, (int)ceil(BAND_GROWTH * model->band))) &&
             climb(training, training->plan.patience / 2, &has_gained);
    training->rules.learns_views = true;
    if (!ok || !climb(training, 1, &has_gained))
        return false;
    if (result->ties_halves)
        model_copy_reference(result, 1, result, 0);
    result->ties_halves = false;
    return model_copy(model, result) &&
           loop_round(training->loop, model, LAST_BATCHES * loop_batch(model, NULL, SEARCH_NOISE),
                      2 * round_steps(training) / 3, training->rules, result);
}

bool train_onward(Loop *loop, Model *model, TrialPlan plan) {
    Training training = {loop, model, .plan = plan};
    bool ok = model_init(&training.model, loop->lattice, model->classes, model->band) &&
              model_init(&training.mean, loop->lattice, model->classes, model->band) &&
              model_copy(&training.model, model) && run(&training);
    model_free(&training.model);
    model_free(&training.mean);
    judgement_free(&training.of_result);
    judgement_free(&training.of_mean);
    return ok;
}

/* A plain shape holds only a part of a copy's energy. */
static bool shape_is_faint(const Model *model) {
    return typical_energy(model, model->maps) < BRIGHT_ENERGY / 2;
}

/* What is found in a field depends on what is looked for, so each shape takes some steps, and the
 * best goes on. */
static bool start_in_field(Loop *loop, Model *model, int number, double sign) {
    Model tried = {0}, mean = {0};
    Judgement judgement = {0};
    Priors first = model->priors;
    Spectrum noise = first.noise;
    ByShell observed = {0};
    double best = -INFINITY;
    bool ok = model_init(&tried, loop->lattice, 1, model->band) &&
              model_init(&mean, loop->lattice, 1, model->band);
    bool is_projected = loop->lattice->setup->is_projected;
    for (int shape = 0; shape < (is_projected ? SOLID_SHAPES : PLAIN_SHAPES) && ok; shape++) {
        /* A solid shape that has grown bright has found the copies, hollow or not. */
        if (sign * shape_sign(shape) < 0 ||
            (shape >= SOLID_SHAPES && best > -INFINITY && !has_faint_copies(model)))
            continue;
        tried.priors = first;
        tried.ties_halves = model->ties_halves;
        ok = start_at_random(loop, &tried, number, shape) &&
             loop_round(loop, &tried, loop_batch(&tried, NULL, SEARCH_NOISE), LEAST_STEPS,
                        (UpdateRules){0}, &mean);
        Model judged = tried;
        judged.priors.noise = noise = best > -INFINITY ? noise : tried.priors.noise;
        ok = ok && loop_judge(loop, &judged, LEAST_JUDGED, false, &judgement);
        double total = judgement.totals[0] + judgement.totals[1];
        /* Faint copies of either sign gain alike at first, so positive ones have the first turn. */
        bool must_wait =
            ok && sign == 0 && shape_sign(shape) < 0 && !is_projected && shape_is_faint(&tried);
        if (ok && total > best && !must_wait) {
            best = total;
            ok = model_copy(model, &tried);
            observed = loop->updater.observed;
        }
    }
    loop->updater.observed = observed;
    model->priors.contrast_variance =
        square(ok && shape_is_faint(model) ? FAINT_CONTRAST : BRIGHT_CONTRAST);
    model_free(&tried);
    model_free(&mean);
    judgement_free(&judgement);
    return ok;
}

bool train_from_nothing(Loop *loop, Model *model, int number, TrialPlan plan) {
    double share = FIRST_BANDS[number % (int)(sizeof FIRST_BANDS / sizeof *FIRST_BANDS)];
    /* With no symmetry, a part of a micrograph's grid leaves a faint molecule too many wrong maps.
     */
    if (has_micrographs(loop->lattice->setup) && loop->lattice->symmetry.order == 1)
        share = 1;
    int band = max_int(2, (int)lround(share * widest_grid(loop->lattice)));
    return model_set_band(model, plan.last_band ? min_int(band, plan.last_band) : band) &&
           (loop->lattice->setup->model == MODEL_MTD
                ? start_in_field(loop, model, number, plan.sign)
                : start_at_random(loop, model, number, 0)) &&
           train_onward(loop, model, plan);
}

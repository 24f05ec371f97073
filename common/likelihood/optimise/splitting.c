#include "common/likelihood/optimise/splitting.h"

#include "common/likelihood/optimise/trial.h"

/* A class with fewer copies than this in a step has collapsed. */
#define LEAST_CLASS 8.0
/* The worst-explained share of a class, with which a new one begins. */
#define HEIR_SHARE 0.4
/* The most rounds after the first split; each later one gets one fewer. */
enum { PARTING_ROUNDS = 4 };
/* In nats: classes have parted when their copies have this mean lead. */
#define DISTINCT_LEAD 12.0
/* An energy that even the best class is taken to leave, so that a large one is split first. */
#define ALWAYS_UNEXPLAINED 3.0
/* In nats for each of its copies: what a class must add to their gain. */
#define LEAST_CLASS_GAIN 1.0
/* With next to no noise, a second class gains by fitting the error of interpolation: up to this
 * share of the first one's gain, for each nat that a pixel gains. */
#define NOISELESS_GAIN 0.001

static bool take_steps(Loop *loop, Model *model, int steps, Model *mean) {
    return loop_round(loop, model, loop_batch(model, NULL, SEARCH_NOISE), steps,
                      (UpdateRules){.seeks_junk = true, .learns_views = true}, mean);
}

bool classes_train(Loop *loop, Model *model, int steps) {
    Model mean;
    bool ok = model_init(&mean, model->lattice, model->classes, model->band) &&
              take_steps(loop, model, steps, &mean) && model_copy(model, &mean);
    model_free(&mean);
    return ok;
}

static bool are_distinct(const Model *model, const MixtureTally *tally) {
    for (int index = 0; index < model->classes; index++)
        if (model_has_class(model, index) &&
            tally->of[index].leads < DISTINCT_LEAD * tally->of[index].copies)
            return false;
    return true;
}

/* The noise leaves the same energy in every class, so what one has above the lowest is signal. The
 * vacant classes come last. */
static void rank_worst_explained(const Model *model, const MixtureTally *tally, int *order) {
    double lowest = INFINITY, gains[MAX_CLASSES] = {0};
    for (const ClassTally *own = tally->of; own < tally->of + model->classes; own++)
        if (own->copies >= LEAST_CLASS)
            lowest = fmin(lowest, own->unexplained / own->copies);
    for (int index = 0; index < model->classes; index++) {
        const ClassTally *own = &tally->of[index];
        gains[index] = !model_has_class(model, index) ? -1
                       : own->copies < LEAST_CLASS
                           ? 0
                           : own->unexplained + own->copies * (ALWAYS_UNEXPLAINED - lowest);
    }
    rank_classes(gains, model->classes, order);
}

/* Gives vacant classes to the worst-explained ones, each at most one, and says how many. */
static int name_heirs(const MixtureTally *tally, Model *model, int wanted) {
    int order[MAX_CLASSES], occupied = model_occupied(model), heirs = 0;
    rank_worst_explained(model, tally, order);
    for (; heirs < min_int(occupied, wanted - occupied); heirs++) {
        int parent = order[heirs], heir = order[occupied + heirs];
        if (tally->of[parent].copies < 2 * LEAST_CLASS)
            break;
        for (int half = 0; half < HALVES; half++)
            model_copy_reference(model, reference_of(heir, half), model,
                                 reference_of(parent, half));
        model->shares[heir] = model->shares[parent] /= 2;
        model->splits[parent] =
            (ClassSplit){true, heir, misfits_quantile(&tally->of[parent].misfits, 1 - HEIR_SHARE)};
    }
    return heirs;
}

bool classes_split(Loop *loop, Model *model, int wanted) {
    const MixtureTally *tally = &loop->statistics.tallies->tally;
    /* One split more makes up for classes that collapse. */
    int doublings = (int)ceil(log2((double)wanted / model_occupied(model)));
    int rounds = 1;
    for (int done = 0; done < doublings; done++)
        rounds += max_int(1, PARTING_ROUNDS - done);
    loop_enter_phase(loop, (int64_t)rounds * PARTING_STEPS, "splitting into %d classes", wanted);
    for (int done = 0; done <= doublings && name_heirs(tally, model, wanted); done++)
        for (int round = 0;
             round < max_int(1, PARTING_ROUNDS - done) && (!round || !are_distinct(model, tally));
             round++) {
            if (!classes_train(loop, model, PARTING_STEPS))
                return false;
        }
    return true;
}

bool classes_grow(Loop *loop, Model *model) {
    return classes_train(loop, model, 2) && classes_split(loop, model, model->classes) &&
           classes_train(loop, model, PARTING_STEPS);
}

bool classes_prune(Loop *loop, Model *model) {
    Judgement all = {0}, others = {0};
    int order[MAX_CLASSES];
    double jury = jury_size(model);
    rank_classes(model->shares, model->classes, order);
    bool ok = loop_judge(loop, model, jury, false, &all);
    for (int rank = model_occupied(model) - 1; rank >= 0 && model_occupied(model) > 1 && ok;
         rank--) {
        Model without = *model;
        without.shares[order[rank]] = 0;
        model_normalise(&without);
        ok = loop_judge(loop, &without, jury, false, &others);
        if (!ok || judgement_lead(&all, &others, HALVES).mean >
                       LEAST_CLASS_GAIN * model->shares[order[rank]])
            continue;
        Judgement spare = all;
        all = others;
        others = spare;
        *model = without;
    }
    judgement_free(&all);
    judgement_free(&others);
    return ok;
}

/* Likelihoods compare only under one noise and one share of junk. */
static bool split_and_judge(Loop *loop, Model *one, Model *two, Judgement judgements[2],
                            double *gain) {
    double jury = 2 * jury_size(one);
    one->priors.junk = (JunkPrior){0};
    if (!model_copy(two, one) || !classes_train(loop, two, 2))
        return false;
    one->priors.junk = two->priors.junk;
    if (!name_heirs(&loop->statistics.tallies->tally, two, 2))
        return true;
    if (!loop_judge(loop, one, jury, false, &judgements[0]))
        return false;
    double pose_energy = loop->expectation->tables.pose_energy.at[one->band],
           own = judgements->totals[0] / judgements->copies[0],
           least =
               LEAST_CLASS_GAIN + NOISELESS_GAIN * square(own) /
                                      ball_volume(loop->lattice->dim, loop->lattice->setup->radius);
    for (int round = 0; round < 2; round++) {
        if (!classes_train(loop, two, PARTING_STEPS))
            return false;
        Model judged = *two;
        judged.priors.noise = one->priors.noise;
        judged.priors.junk = one->priors.junk;
        if (!loop_judge(loop, &judged, jury, false, &judgements[1]))
            return false;
        Lead lead = judgement_lead(&judgements[1], &judgements[0], HALVES);
        *gain = lead_is_clear(lead, own, pose_energy) && lead.mean > least ? lead.mean : 0;
        if (*gain > 0 || lead.mean < fmax(lead.error, LEAST_CLASS_GAIN / 2))
            break;
    }
    return true;
}

bool second_class_gain(Loop *loop, const Model *model, double *gain) {
    Model one = {0}, two = {0};
    Judgement judgements[2] = {0};
    int band = min_int(model->band, widest_grid(model->lattice));
    *gain = 0;
    loop_enter_phase(loop, 2 + 2 * PARTING_STEPS, "trying a second class");
    bool ok = model_init(&one, model->lattice, 1, model->band) && model_copy(&one, model) &&
              model_set_band(&one, band) && model_init(&two, model->lattice, 2, band) &&
              split_and_judge(loop, &one, &two, judgements, gain);
    model_free(&one);
    model_free(&two);
    judgement_free(&judgements[0]);
    judgement_free(&judgements[1]);
    return ok;
}

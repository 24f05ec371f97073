#include "common/likelihood/passes/splitting.h"

#include "common/likelihood/passes/starts.h"

#include <string.h>

/* It stops early once the classes have been distinct for a while. */
static bool train(Learner *learner, Parameters *parameters, int steps) {
    for (int step = 0, distinct = 0; step < steps && distinct < DISTINCT_STEPS; step++) {
        if (!learner_step(learner, parameters, learner->convergence.batch))
            return false;
        memset(parameters->splits, 0, sizeof parameters->splits);
        distinct = step && classes_are_distinct(&parameters->mixture, &learner->sums->tally)
                       ? distinct + 1
                       : 0;
    }
    return true;
}

/* Gives vacant classes to the worst-explained ones, each at most one, and says how many. */
static int name_heirs(Learner *learner, Parameters *parameters, int wanted) {
    Mixture *mixture = &parameters->mixture;
    const MixtureTally *tally = &learner->sums->tally;
    int order[MAX_CLASSES], occupied = occupied_classes(mixture), heirs = 0;
    rank_worst_explained(mixture, tally, order);
    for (; heirs < min_int(occupied, wanted - occupied); heirs++) {
        int parent = order[heirs], heir = order[occupied + heirs];
        if (tally->of[parent].copies < 2 * LEAST_CLASS)
            break;
        for (int half = 0; half < HALVES; half++)
            parameters_copy_reference(parameters, reference_of(heir, half),
                                      reference_of(parent, half));
        parameters->splits[parent] =
            (Split){true, heir, misfits_quantile(&tally->of[parent].misfits, 1 - HEIR_SHARE)};
    }
    learner->convergence.batch *= 1 + (double)heirs / occupied;
    return heirs;
}

static int steps_after_split(const Learner *learner) {
    return max_int(SPLIT_STEPS, learner->convergence.steps / 2);
}

static void vacate_collapsed(const MixtureTally *tally, Mixture *mixture) {
    for (int index = 0; index < mixture->count; index++)
        if (tally->of[index].copies < LEAST_CLASS && occupied_classes(mixture) > 1)
            mixture->shares[index] = 0;
    mixture_normalise(mixture);
}

/* Each round at most doubles the classes. One more is allowed for those that collapse at once. */
static bool fill_vacancies(Learner *learner, Parameters *parameters, int wanted) {
    Mixture *mixture = &parameters->mixture;
    vacate_collapsed(&learner->sums->tally, mixture);
    int rounds = 1 + (int)ceil(log2((double)wanted / occupied_classes(mixture)));
    for (; rounds > 0 && name_heirs(learner, parameters, wanted); rounds--) {
        if (!train(learner, parameters, steps_after_split(learner)))
            return false;
        if (rounds > 1)
            vacate_collapsed(&learner->sums->tally, mixture);
    }
    return true;
}

/* The class whose copies lose least by going to others is dropped first. One goes at a time, since
 * two that repeat each other both look needless. */
static bool prune(Learner *learner, Parameters *parameters, int wanted) {
    Mixture *mixture = &parameters->mixture;
    while (occupied_classes(mixture) > wanted) {
        const ClassTally *tallies = learner->sums->tally.of;
        int least = -1;
        for (int index = 0; index < mixture->count; index++)
            if (!class_is_vacant(mixture, index) &&
                (least < 0 || tallies[index].leads < tallies[least].leads))
                least = index;
        mixture->shares[least] = 0;
        mixture_normalise(mixture);
        if (!train(learner, parameters, PRUNING_STEPS))
            return false;
    }
    return true;
}

/* A learner of the same source with room for more classes, and parameters of that size. */
typedef struct {
    Setup setup;
    Learner learner;
    Parameters parameters;
} Wider;

static bool wider_init(Wider *wider, const Learner *learner, const Parameters *from, int classes) {
    const Kernels *kernels = stage_references(aligner_stage(learner->aligner))->kernels;
    wider->setup = *learner->setup;
    wider->setup.classes = classes;
    wider->learner =
        (Learner){&wider->setup,
                  aligner_new(&wider->setup, kernels, aligner_threads(learner->aligner)),
                  learner->source,
                  .observe = learner->observe,
                  .is_rough = true,
                  .seeks_junk = true,
                  .steps = learner->steps};
    if (!wider->learner.aligner || !learner_init_like(&wider->learner, learner) ||
        !parameters_init(&wider->parameters, &wider->learner.pool, &wider->setup))
        return false;
    parameters_copy(&wider->parameters, from);
    return true;
}

static void wider_free(Wider *wider) {
    if (wider->learner.aligner)
        aligner_free(wider->learner.aligner);
    learner_free(&wider->learner);
}

/* Which split will gain cannot be told beforehand, so there are spare classes, and the least useful
 * are dropped again. Pictures may differ only in their detail, which a volume cannot afford to
 * search for. */
static bool grow_and_prune(Learner *learner, Parameters *parameters, int wanted) {
    learner->ties_halves = true;
    const Mixture *mixture = &parameters->mixture;
    bool ok = train(learner, parameters, steps_after_split(learner) / 2) &&
              fill_vacancies(learner, parameters, wanted);
    for (int cycle = 0; cycle < SPLITTING_CYCLES && ok; cycle++) {
        if (occupied_classes(mixture) == wanted &&
            classes_are_distinct(mixture, &learner->sums->tally))
            break;
        /* Where each step takes all the data, a class would only learn its copies' noise. */
        if (cycle && learner_patches_for(learner, parameters, learner->convergence.batch) >
                         learner->patch_count)
            break;
        learner->is_rough = cycle == 0 || learner->setup->dim == 3;
        ok = fill_vacancies(learner, parameters, mixture->count) &&
             prune(learner, parameters, wanted);
    }
    return ok && fill_vacancies(learner, parameters, wanted);
}

bool split_into_classes(Learner *learner, Parameters *parameters) {
    int wanted = parameters->mixture.count,
        spare = min_int(wanted, learner->setup->dim == 2 ? SPARE_CLASSES_2D : SPARE_CLASSES_3D);
    Wider wider = {0};
    bool ok = wider_init(&wider, learner, parameters, min_int(MAX_CLASSES, wanted + spare)) &&
              grow_and_prune(&wider.learner, &wider.parameters, wanted);
    if (ok) {
        parameters_keep_largest(&wider.parameters, wanted);
        parameters_copy(parameters, &wider.parameters);
        learner->convergence = wider.learner.convergence;
        learner->steps = wider.learner.steps;
    }
    wider_free(&wider);
    for (int index = 0; index < wanted && ok; index++)
        ok = share_outline(learner->setup, reference_of(index, 0), parameters);
    return ok && learner_rewind(learner);
}

/* The log-likelihood ratio of the first patches, each under the other half's references. */
static bool judge(Learner *learner, const Parameters *parameters, int64_t patches, double *total) {
    bool ok =
        learner_rewind(learner) && learner_expect(learner, parameters, patches,
                                                  (Request){.searches = true, .only_judges = true});
    *total = learner->sums->of[0].unseen + learner->sums->of[1].unseen;
    return ok;
}

/* In nats: the least by which two classes must beat one that has this gain for an unseen copy. */
static double clear_gain(const Setup *setup, double gain) {
    double brightness = fabs(gain) / ball_volume(setup->dim, setup->radius);
    return CLEAR_GAIN + (CLEAR_GAIN_SHARE + CLEAR_SHARE_RISE * brightness) * fabs(gain);
}

/* The halves split on their own, so nothing that they learn is shared. Likelihoods compare only
 * under one noise. */
static bool split_and_judge(Learner *learner, Parameters *one, Parameters *two, double *gain) {
    double copies = learner->convergence.batch, totals[2];
    int64_t patches = min_int64(learner->patch_count, learner_patches_for(learner, two, copies));
    parameters_copy(one, two);
    if (!train(learner, two, 1))
        return false;
    if (!name_heirs(learner, two, 2))
        return true;
    copies = (double)patches *
             (learner->setup->model == MODEL_MTD ? one->density * learner->pixels_per_patch : 1);
    for (int round = 0; round < TRIED_ROUNDS && copies >= LEAST_JUDGED; round++) {
        if (!train(learner, two, TRIED_STEPS))
            return false;
        two->noise = one->noise;
        two->mixture.junk = one->mixture.junk;
        if ((!round && !judge(learner, one, patches, &totals[0])) ||
            !judge(learner, two, patches, &totals[1]))
            return false;
        double lead = (totals[1] - totals[0]) / copies;
        if (lead > clear_gain(learner->setup, totals[0] / copies))
            *gain = lead;
        if (*gain > 0 || lead < 0)
            break;
    }
    return true;
}

bool try_second_class(const Learner *learner, const Parameters *one, double *gain) {
    Wider wider = {0};
    Parameters single;
    *gain = 0;
    bool ok = wider_init(&wider, learner, one, 2) &&
              parameters_init(&single, &wider.learner.pool, &wider.setup) &&
              split_and_judge(&wider.learner, &single, &wider.parameters, gain);
    wider_free(&wider);
    return ok;
}

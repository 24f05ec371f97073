#include "common/likelihood/optimise/running.h"

#include "common/likelihood/optimise/entrants.h"
#include "common/likelihood/optimise/maps.h"

/* The next race waits for this many times as many items. */
#define RACE_GROWTH 3.0
/* The mean rests on this share of the copies so far: once the halves agree, and while they search.
 * It has at most so many batches, since nothing keeps a map from slowly turning. */
#define SETTLED_SHARE 0.8
#define SEARCHING_SHARE 0.25
#define MOST_AVERAGED 1000.0
/* New items wait until they fill this many batches. */
#define LEAST_STEPS 4.0
/* Evidence is sought on this many new copies of each half. */
#define JUDGED_COPIES 1000.0

enum { NEW_ITEM, OLD_ITEM };

static int64_t items_so_far(const RunningStart *running) {
    const Store *store = running->options.loop->store;
    return store->dropped + store->count;
}

bool running_is_behind(const RunningStart *running) {
    const Store *store = running->options.loop->store;
    return (double)store->end * (double)(items_so_far(running) - running->learnt) >
           (double)store->capacity / 2 * (double)items_so_far(running);
}

static double evidence_so_far(const RunningStart *running) {
    return fmax(running->race_evidence, evidence_strength(&running->evidence));
}

bool running_has_maps(const RunningStart *running) {
    return running->has_model && evidence_so_far(running) >= LEAST_EVIDENCE;
}

static bool is_confirmed(const RunningStart *running) {
    bool are_all = running_has_maps(running);
    for (int index = 0; index < running->found.distinct; index++)
        are_all &= running->found.starts[index].average.agreement == 0;
    return are_all;
}

static bool mark_as_learnt(RunningStart *running) {
    const Store *store = running->options.loop->store;
    for (; running->learnt < items_so_far(running); running->learnt++)
        if (running->learnt >= store->dropped &&
            !store_label(store, running->learnt - store->dropped, OLD_ITEM))
            return false;
    return true;
}

/* Halves that come from one map keep only its outline. */
static bool take_starts(RunningStart *running) {
    Loop *loop = running->options.loop;
    Model *model = &running->model;
    const Start *starts = running->found.starts;
    running->is_joint = !starts->has_halves;
    model_free(model);
    bool ok =
        model_init(model, loop->lattice, running->classes,
                   running->is_joint
                       ? band_of_period(loop->lattice, usual_outline(loop->lattice->setup->radius))
                       : starts->band);
    model->priors = starts->average.priors;
    for (int reference = 0; reference < HALVES * running->classes && ok; reference++) {
        const Average *own = &starts[reference / HALVES].average;
        model->shares[reference / HALVES] = own->share;
        ok = running->is_joint
                 ? map_from_outline(loop, model, reference, &own->signal, true)
                 : map_from_signal(loop, model, reference, &own->halves[reference % HALVES], NULL);
    }
    model_free(&running->mean);
    running->has_model = true;
    return ok && model_set_band(model, widest_grid(loop->lattice)) &&
           model_init(&running->mean, loop->lattice, running->classes, model->band) &&
           model_copy(&running->mean, model);
}

/* A round of all items that it is given, in batches that are as noisy as the search needs. */
static bool take_round(RunningStart *running) {
    Loop *loop = running->options.loop;
    bool has_settled = is_confirmed(running) || running->is_joint;
    double batch = loop_batch(&running->mean, NULL, has_settled ? CALM_NOISE : SEARCH_NOISE),
           copies = loop_copies(loop, &running->model);
    Model mean;
    bool ok =
        model_init(&mean, loop->lattice, running->classes, running->model.band) &&
        loop_round(loop, &running->model, batch, loop_steps_in_pass(loop, &running->model, batch),
                   (UpdateRules){.learns_views = has_settled, .seeks_junk = has_settled}, &mean);
    running->averaged = fmax(
        copies, fmin(running->averaged + copies,
                     fmin(MOST_AVERAGED * batch, (has_settled ? SETTLED_SHARE : SEARCHING_SHARE) *
                                                     running->copies / HALVES)));
    if (ok)
        model_blend(&running->mean, &mean, copies / running->averaged);
    model_free(&mean);
    return ok;
}

static bool race(RunningStart *running) {
    RaceOptions options = running->options;
    options.goes_on = running->classes == 1;
    options.earlier = running->has_model && !running->is_joint ? &running->mean : NULL;
    options.earlier_trials = running->trials;
    running->next_race = (int64_t)(RACE_GROWTH * (double)items_so_far(running));
    pool_free(&running->pool);
    if (!loop_select(options.loop, ANY_LABEL) || !loop_select(options.free_loop, ANY_LABEL) ||
        !find_class_starts(&options, running->classes, &running->pool, &running->found))
        return false;
    const Start *first = running->found.starts;
    running->trials += first->trials;
    running->race_evidence = fmax(running->race_evidence, first->average.evidence);
    if (!first->average.signal.values)
        return true;
    if (!take_starts(running))
        return false;
    running->copies = fmax(running->copies, loop_all_copies(options.loop, &running->model));
    running->averaged = running->is_joint ? 0 : loop_copies(options.loop, &running->model);
    /* Each half must learn all but the outline again, before it is shown. */
    for (int round = 0; round < 2 && running->is_joint; round++) {
        running->averaged = 0;
        if (!take_round(running))
            return false;
    }
    return true;
}

static bool weigh_evidence(RunningStart *running) {
    Judgement judgement = {0};
    bool ok = evidence_so_far(running) >= AMPLE_EVIDENCE ||
              loop_judge(running->options.loop, &running->mean, JUDGED_COPIES, true, &judgement);
    evidence_join(&running->evidence, &judgement.evidence);
    judgement_free(&judgement);
    return ok;
}

static bool describe_class(RunningStart *running, int index, Start *start) {
    const Model *mean = &running->mean;
    Arena arena = {running->options.loop, running->options.loop, .jury = 0};
    Model own = model_of_class(mean, index);
    Entrant entrant = {0};
    Likeness likeness;
    Runner first = {&entrant, 0}, second = {&entrant, 1};
    Average *average = &start->average;
    bool ok = entrant_of(&arena, &entrant, &own) &&
              compare_runners(&arena, first, second, &likeness) &&
              join_runners(&arena, first, second, &likeness, &running->pool, average);
    if (ok && !running->is_joint && !start->lacks_symmetry)
        average->agreement = likeness.correlation > SAME_MAP ? 0 : likeness.period;
    average->priors = mean->priors;
    average->evidence = evidence_so_far(running);
    average->share = mean->shares[index];
    start->copies = average->copies = running->copies * average->share;
    start->has_halves = true;
    entrant_free(&entrant);
    return ok;
}

static bool describe(RunningStart *running) {
    bool ok = true;
    pool_free(&running->pool);
    for (int index = 0; index < running->classes && ok; index++)
        ok = describe_class(running, index, &running->found.starts[index]);
    return ok;
}

bool running_learn(RunningStart *running, bool is_last) {
    Loop *loop = running->options.loop;
    if (!loop_select(loop, NEW_ITEM))
        return false;
    bool may_wait = !is_last && !running_is_behind(running);
    if (loop_items(loop) == 0 ||
        (may_wait &&
         (running->has_model ? loop_copies(loop, &running->model) <
                                   LEAST_STEPS * loop_batch(&running->mean, NULL, SEARCH_NOISE)
                             : !has_copies_for_start(loop))))
        return true;
    if (running->has_model) {
        running->copies += loop_all_copies(loop, &running->model);
        if (!weigh_evidence(running) || !take_round(running) || !describe(running))
            return false;
    }
    bool races = !is_confirmed(running) &&
                 (items_so_far(running) >= running->next_race || (is_last && !running->has_model));
    return (!races || (race(running) && (!running->has_model || describe(running)))) &&
           mark_as_learnt(running);
}

void running_free(RunningStart *running) {
    model_free(&running->model);
    model_free(&running->mean);
    pool_free(&running->pool);
}

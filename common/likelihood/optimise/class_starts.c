#include "common/likelihood/optimise/class_starts.h"

#include "common/likelihood/model/priors.h"
#include "common/likelihood/optimise/entrants.h"
#include "common/likelihood/optimise/maps.h"
#include "common/likelihood/optimise/splitting.h"

/* Fewer copies cannot give two halves that find a map. */
enum { LEAST_COPIES = 120 };
/* Steps of all classes together after a change, and the rounds of the search for classes. */
enum { SETTLING_STEPS = 6, CLASS_ROUNDS = 3 };

typedef struct {
    const RaceOptions *options;
    Pool *pool;
    Model model;
    Start starts[MAX_CLASSES_3D];
} ClassSearch;

static bool take_start(Loop *loop, const Model *model, int index, const Start *start) {
    const Average *average = &start->average;
    bool ok = true;
    for (int half = 0; half < HALVES && ok; half++)
        ok = map_from_signal(loop, model, reference_of(index, half),
                             start->has_halves && !model->ties_halves ? &average->halves[half]
                                                                      : &average->signal,
                             NULL);
    return ok;
}

static bool model_of_start(Loop *loop, Model *model, int classes, const Start *start) {
    if (!model_init(model, loop->lattice, classes, start->band))
        return false;
    model->priors = start->average.priors;
    model->ties_halves = classes > 1;
    return take_start(loop, model, 0, start);
}

/* A class that cannot race keeps its map, and nothing confirms it. */
static bool race_class(ClassSearch *search, int index) {
    RaceOptions options = *search->options;
    Loop *loop = options.loop;
    Start *start = &search->starts[index];
    Grid map;
    options.reference = &map;
    options.is_own_reference = true;
    *start = (Start){0};
    if (!map_to_signal(loop, &search->model, reference_of(index, 0), NULL, search->pool, &map,
                       NULL) ||
        !loop_select(loop, class_number(index)) ||
        !loop_select(options.free_loop, class_number(index)) ||
        (loop_items(loop) >= LEAST_COPIES && !race_starts(&options, search->pool, start)))
        return false;
    start->dropped_reference = start->moved_reference = false;
    if (start->average.signal.values)
        return take_start(loop, &search->model, index, start);
    *start = (Start){{map, .agreement = 2 * loop->lattice->setup->radius},
                     .outline = usual_outline(loop->lattice->setup->radius)};
    return true;
}

static bool race_classes(ClassSearch *search, bool *are_confirmed) {
    Loop *loop = search->options->loop;
    *are_confirmed = true;
    if (!loop_label(loop, &search->model))
        return false;
    for (int index = 0; index < search->model.classes; index++) {
        if (!model_has_class(&search->model, index))
            continue;
        if (!race_class(search, index))
            return false;
        *are_confirmed &= search->starts[index].average.agreement == 0;
    }
    return loop_select(loop, ANY_LABEL);
}

static bool search_classes(ClassSearch *search) {
    Loop *loop = search->options->loop;
    Model *model = &search->model;
    bool is_done = false;
    for (int round = 0; round < CLASS_ROUNDS && !is_done; round++) {
        int before = round ? model_occupied(model) : 0;
        if (!classes_train(loop, model, SETTLING_STEPS) ||
            !classes_split(loop, model, model->classes) || !classes_prune(loop, model))
            return false;
        if (model_occupied(model) == before && before == 1)
            continue;
        if (!race_classes(search, &is_done))
            return false;
        is_done &= model_occupied(model) == model->classes;
    }
    return true;
}

/* A field cannot be given to one class. So there the classes are sought from each half's map in
 * turn. */
static bool grow_classes(const ClassSearch *search, const Start *start, int half, Model *model) {
    Loop *loop = search->options->loop;
    Start own = *start;
    own.average.signal = start->has_halves ? start->average.halves[half] : start->average.signal;
    bool ok = model_of_start(loop, model, search->model.classes, &own);
    for (int round = 0;
         round < CLASS_ROUNDS && ok && (!round || model_occupied(model) < model->classes); round++)
        ok = classes_train(loop, model, SETTLING_STEPS) &&
             classes_split(loop, model, model->classes) &&
             classes_train(loop, model, 2 * PARTING_STEPS) && classes_prune(loop, model);
    return ok;
}

static bool entrant_of_class(const Arena *arena, const Model *model, int index, Entrant *entrant) {
    Model own = model_of_class(model, index);
    own.ties_halves = false;
    own.maps[1] = own.maps[0];
    return entrant_of(arena, entrant, &own);
}

/* Both searches split one molecule, and so can agree on a wrong class. They only limit its
 * resolution. */
static bool limit_class(ClassSearch *search, const Start *first, const Model *other, int index) {
    Loop *loop = search->options->loop;
    Arena arena = {loop, loop, .jury = 0};
    Entrant own = {0};
    Start *start = &search->starts[index];
    *start = *first;
    start->copies *= search->model.shares[index];
    start->outline = usual_outline(loop->lattice->setup->radius);
    start->average.priors = search->model.priors;
    Likeness best = {.period = 2 * loop->lattice->setup->radius}, likeness = {0};
    bool ok = entrant_of_class(&arena, &search->model, index, &own) &&
              runner_signal(&arena, (Runner){&own, 0}, NULL, search->pool, &start->average.signal);
    for (int rival = 0; rival < other->classes && ok; rival++) {
        Entrant witness = {0};
        ok = !model_has_class(other, rival) ||
             (entrant_of_class(&arena, other, rival, &witness) &&
              compare_runners(&arena, (Runner){&own, 0}, (Runner){&witness, 0}, &likeness));
        best = ok && witness.voxel > 0 && likeness.correlation > best.correlation ? likeness : best;
        entrant_free(&witness);
    }
    start->average.agreement = fmax(fmax(first->average.agreement, best.period), start->outline);
    entrant_free(&own);
    return ok;
}

static bool search_classes_in_fields(ClassSearch *search, const Start *first) {
    Model models[HALVES] = {0};
    bool ok =
        grow_classes(search, first, 0, &models[0]) && grow_classes(search, first, 1, &models[1]);
    int best = model_occupied(&models[1]) > model_occupied(&models[0]);
    ok = ok && model_copy(&search->model, &models[best]);
    for (int index = 0; index < search->model.classes && ok; index++)
        ok = !model_has_class(&search->model, index) ||
             limit_class(search, first, &models[1 - best], index);
    model_free(&models[0]);
    model_free(&models[1]);
    return ok;
}

/* The vacant classes share the largest one's map and copies, for refinement to part them if it can.
 */
static void conclude(const ClassSearch *search, ClassStarts *found) {
    const Model *model = &search->model;
    double evidence = found->starts->average.evidence;
    int order[MAX_CLASSES_3D];
    rank_classes(model->shares, model->classes, order);
    found->distinct = model_occupied(model);
    for (int rank = 0; rank < model->classes; rank++) {
        int index = order[rank < found->distinct ? rank : 0];
        Start *start = &found->starts[rank];
        *start = search->starts[index];
        start->has_halves = false;
        start->band = model->band;
        start->average.evidence = evidence;
        start->average.priors = model->priors;
        start->average.share =
            model->shares[index] / (index == *order ? 1 + model->classes - found->distinct : 1);
    }
}

bool has_copies_for_start(const Loop *loop) {
    return loop_all_copies(loop, &(Model){.priors = first_priors(loop->lattice->setup)}) >=
           LEAST_COPIES;
}

bool has_enough_for_start(const Loop *loop) {
    return has_copies_for_start(loop) ||
           (loop->lattice->setup->model == MODEL_MTD
                ? FAIL("the micrographs are too small to make a map from nothing; they must "
                       "have room for at least %d copies",
                       LEAST_COPIES)
                : FAIL("%lld particles are too few to make a map from nothing; at least %d are "
                       "needed, and thousands when they are faint",
                       (long long)loop_items(loop), LEAST_COPIES));
}

bool find_class_starts(const RaceOptions *options, int classes, Pool *pool, ClassStarts *found) {
    Loop *loop = options->loop;
    bool has_fields = loop->lattice->setup->model == MODEL_MTD;
    RaceOptions first = *options;
    first.most_trials = classes > 1 ? 1 : options->most_trials;
    first.goes_on |= classes > 1 && has_fields;
    *found = (ClassStarts){.distinct = 1};
    if (!has_enough_for_start(loop))
        return false;
    ClassSearch *search = POOL_NEW(pool, ClassSearch, 1);
    if (!search || !race_starts(&first, pool, found->starts))
        return false;
    if (found->starts->average.evidence < LEAST_EVIDENCE) {
        found->starts->average.signal.values =
            options->goes_on ? found->starts->average.signal.values : NULL;
        return true;
    }
    search->options = options;
    search->pool = pool;
    loop_enter_phase(loop, (int64_t)2 * PARTING_STEPS, "settling a map");
    bool ok = model_of_start(loop, &search->model, classes, found->starts) &&
              (classes == 1 ? classes_train(loop, &search->model, 2 * PARTING_STEPS) &&
                                  second_class_gain(loop, &search->model, &found->second_gain)
               : has_fields ? search_classes_in_fields(search, found->starts)
                            : search_classes(search));
    if (ok && classes > 1)
        conclude(search, found);
    model_free(&search->model);
    return ok;
}

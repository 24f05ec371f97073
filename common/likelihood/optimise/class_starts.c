#include "common/likelihood/optimise/class_starts.h"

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

/* The vacant classes share the largest one's map and copies, for refinement to part them if it can.
 */
static void conclude(const ClassSearch *search, ClassStarts *found) {
    const Model *model = &search->model;
    int order[MAX_CLASSES_3D];
    rank_classes(model->shares, model->classes, order);
    found->distinct = model_occupied(model);
    for (int rank = 0; rank < model->classes; rank++) {
        int index = order[rank < found->distinct ? rank : 0];
        Start *start = &found->starts[rank];
        *start = search->starts[index];
        start->has_halves = false;
        start->average.share =
            model->shares[index] / (index == *order ? 1 + model->classes - found->distinct : 1);
    }
}

bool find_class_starts(const RaceOptions *options, int classes, Pool *pool, ClassStarts *found) {
    RaceOptions first = *options;
    first.most_trials = classes > 1 ? 1 : options->most_trials;
    *found = (ClassStarts){.distinct = 1};
    if (loop_items(options->loop) < LEAST_COPIES)
        return FAIL("%lld particles are too few to make a map from nothing; at least %d are "
                    "needed, and thousands when they are faint",
                    (long long)loop_items(options->loop), LEAST_COPIES);
    ClassSearch *search = POOL_NEW(pool, ClassSearch, 1);
    if (!search || !race_starts(&first, pool, found->starts) || !start_has_signal(found->starts))
        return false;
    search->options = options;
    search->pool = pool;
    bool ok =
        model_of_start(options->loop, &search->model, classes, found->starts) &&
        (classes > 1 ? search_classes(search)
                     : classes_train(options->loop, &search->model, 2 * PARTING_STEPS) &&
                           second_class_gain(options->loop, &search->model, &found->second_gain));
    if (ok && classes > 1)
        conclude(search, found);
    model_free(&search->model);
    return ok;
}

#include "common/likelihood/optimise/summation.h"

#include "common/likelihood/model/cubes.h"
#include "common/likelihood/optimise/maps.h"
#include "common/likelihood/optimise/queue.h"
#include "common/likelihood/optimise/refinement.h"

/* A model is replaced by one from this many times as many copies. */
#define LEARNING_GROWTH 2.0

struct Summation {
    Refinement *refinement;
    Loop *loop;
    const Model *model;
    Statistics statistics; /* its tallies are the sums, and so are the cubes of projections */
    Statistics unlearnt;   /* the sums of z since the model was made; unused unless it learns */
    Grid references[MAX_REFERENCES]; /* the model's maps as signals, for images and volumes */
    Queue queue;
    bool are_validated[MOST_QUEUED], are_listed[MOST_QUEUED];
    CopySink *sink;
    void *context;
    Pool pool, reference_pool;
};

static bool stores_slices(const Summation *summation) {
    return summation->loop->lattice->setup->is_projected;
}

static bool use_model(Summation *summation) {
    Loop *loop = summation->loop;
    const Model *model = summation->model;
    pool_free(&summation->reference_pool);
    for (int reference = 0; reference < HALVES * model->classes && !stores_slices(summation);
         reference++) {
        Grid *signal = &summation->references[reference];
        if (!map_to_signal(loop, model, reference, NULL, &summation->reference_pool, signal, NULL))
            return false;
        grid_cut(signal, support_radius(loop->lattice->setup));
    }
    return (!summation->unlearnt.tallies ||
            statistics_clear(&summation->unlearnt, loop->lattice, loop->lattice->top_band)) &&
           expectation_use(loop->expectation, model, loop->seed, 0);
}

Summation *summation_new(Refinement *refinement, bool learns) {
    Pool pool = {0};
    Loop *loop = refinement->loop;
    Summation *summation = POOL_NEW(&pool, Summation, 1);
    if (!summation)
        return NULL;
    *summation = (Summation){refinement, loop, &refinement->model, .pool = pool};
    loop->expectation->tables.sums_result = true;
    /* The loop's own cubes may be as large as the sums. */
    statistics_release_cubes(&loop->statistics);
    gridding_release(loop->updater.griddings);
    if ((!learns ||
         statistics_init(&summation->unlearnt, loop->lattice, refinement->model.classes)) &&
        use_model(summation))
        return summation;
    summation_delete(summation);
    return NULL;
}

void summation_delete(Summation *summation) {
    Pool pool = summation->pool;
    queue_free(&summation->queue);
    statistics_free(&summation->statistics);
    statistics_free(&summation->unlearnt);
    pool_free(&summation->reference_pool);
    pool_free(&pool);
}

bool summation_aim(Summation *summation, AlignedSums *sums, CopySink *sink, void *context) {
    const Lattice *lattice = summation->loop->lattice;
    Statistics *statistics = &summation->statistics;
    *statistics = (Statistics){sums, .band = stores_slices(summation) ? lattice->top_band : 0};
    summation->sink = sink;
    summation->context = context;
    for (int reference = 0; reference < HALVES * sums->classes; reference++)
        statistics->residuals[reference] = sums->of[reference].slices;
    return stores_slices(summation) || statistics_clear(statistics, lattice, lattice->top_band);
}

static bool fetch(void *context, int64_t index, ItemWorker *worker, Query *query, bool *is_there) {
    const Summation *summation = context;
    const Lattice *lattice = summation->loop->lattice;
    const Patches *patch = &summation->queue.at[index].patch;
    query->judges = query->seeks_evidence = summation->are_validated[index];
    query->lists = summation->are_listed[index];
    *is_there = !patch->are_repeats && !patch_is_blank(patch);
    return !*is_there ||
           item_from_patch(&worker->item, lattice, patch, lattice->box, &worker->matcher.whole);
}

/* A blank or a repeat keeps its row, so that lists of the same items match line by line. */
static bool take(void *context, int64_t index, const Outcome *outcome) {
    const Summation *summation = context;
    const Patches *patch = &summation->queue.at[index].patch;
    if (!summation->are_listed[index])
        return true;
    if (outcome->copies.count || summation->loop->lattice->setup->model == MODEL_MTD)
        return summation->sink(summation->context, patch, outcome->copies.list.data,
                               outcome->copies.count);
    Copy none = {{rotation_identity(), {0}}, 0, half_of_item(patch), JUNK, 0};
    for (int axis = 0; axis < 3; axis++)
        none.pose.centre[axis] = floor(patch->size[axis] / 2.0);
    return summation->sink(summation->context, patch, &none, 1);
}

static bool run_queue(Summation *summation) {
    const Loop *loop = summation->loop;
    Query query = {.assigns = true,
                   .adds = true,
                   .keeps_weights = true,
                   .poses = loop->poses,
                   .band = loop->lattice->top_band,
                   .seed = loop->seed};
    bool ok = expect(loop->expectation, (Items){summation->queue.count, fetch, take, summation},
                     query, &summation->statistics);
    queue_empty(&summation->queue);
    return ok;
}

bool summation_add(Summation *summation, const Patches *patch, bool is_validated, bool is_listed) {
    Queue *queue = &summation->queue;
    summation->are_validated[queue->count] = is_validated;
    summation->are_listed[queue->count] = is_listed;
    return queue_add(queue, patch) &&
           (!queue_is_full(queue, summation->loop->threads) || run_queue(summation));
}

/* The sums of images and volumes keep the gradient in real space, and the signal that it is at. */
static bool store_gradient(Summation *summation, int reference) {
    const Setup *setup = summation->loop->lattice->setup;
    Gridding *gridding = summation->loop->updater.griddings;
    const ReferenceSums *sums = &summation->statistics.tallies->of[reference];
    Pool pool = {0};
    Grid gradient;
    bool ok = gridding_shape(gridding, summation->loop->lattice->padded) &&
              grid_new_cube(&gradient, &pool, setup->dim, signal_side(setup->radius));
    if (ok) {
        gridding_take_gradient(gridding, &summation->statistics.residuals[reference]);
        gridding_give(gridding, &gradient);
        grid_cut(&gradient, support_radius(setup));
    }
    for (size_t i = 0, count = cube_size(setup); i < count && ok; i++) {
        sums->gradient[i] = gradient.values[i];
        sums->weighted[i] = (sums->contrast_squares + sums->contrast_variances) *
                            summation->references[reference].values[i];
    }
    pool_free(&pool);
    return ok;
}

bool summation_close(Summation *summation) {
    const Model *model = summation->model;
    Statistics *statistics = &summation->statistics, *unlearnt = &summation->unlearnt;
    if (!run_queue(summation) || !expectation_close(summation->loop->expectation, statistics))
        return false;
    for (int reference = 0; reference < HALVES * model->classes && !stores_slices(summation);
         reference++)
        if (!store_gradient(summation, reference))
            return false;
    if (unlearnt->tallies)
        aligned_sums_add(unlearnt->tallies, statistics->tallies);
#pragma omp parallel for num_threads(summation->loop->threads)
    for (int reference = 0; reference < HALVES * model->classes; reference++) {
        const HalfCube *sums = &statistics->residuals[reference];
        if (unlearnt->tallies) {
            ByShell weights = cube_weights(model->lattice, sums, unlearnt->band),
                    least = least_weights(model->lattice, &model->priors.noise, &weights);
            cube_put_back(model->lattice, sums, &model->maps[reference], &least, 1,
                          &unlearnt->residuals[reference]);
        } else if (stores_slices(summation)) {
            cube_put_back(model->lattice, sums, &model->maps[reference], NULL, 1, NULL);
        }
    }
    return true;
}

bool summation_go_on(Summation *summation) {
    const Lattice *lattice = summation->loop->lattice;
    const Statistics *unlearnt = &summation->unlearnt;
    if (!stores_slices(summation) &&
        !statistics_clear(&summation->statistics, lattice, lattice->top_band))
        return false;
    return !unlearnt->tallies ||
           copies_in(unlearnt->tallies) < LEARNING_GROWTH * summation->refinement->copies ||
           (refinement_take_sums(summation->refinement, unlearnt) && use_model(summation));
}

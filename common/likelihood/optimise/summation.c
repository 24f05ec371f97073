#include "common/likelihood/optimise/summation.h"

#include "common/likelihood/model/cubes.h"
#include "common/likelihood/optimise/loop.h"
#include "common/likelihood/optimise/queue.h"

struct Summation {
    Loop *loop;
    const Model *model;
    Statistics statistics; /* its arrays are those of the sums */
    Queue queue;
    bool are_validated[MOST_QUEUED], are_listed[MOST_QUEUED];
    CopySink *sink;
    void *context;
    Pool pool;
};

Summation *summation_new(Loop *loop, const Model *model) {
    Pool pool = {0};
    Summation *summation = POOL_NEW(&pool, Summation, 1);
    /* The loop's own cubes may be as large as the sums. */
    if (!summation || !statistics_clear(&loop->statistics, loop->lattice, 1) ||
        !expectation_use(loop->expectation, model, loop->seed, 0)) {
        pool_free(&pool);
        return NULL;
    }
    *summation = (Summation){loop, model, .pool = pool};
    return summation;
}

void summation_delete(Summation *summation) {
    Pool pool = summation->pool;
    queue_free(&summation->queue);
    pool_free(&pool);
}

void summation_aim(Summation *summation, AlignedSums *sums, CopySink *sink, void *context) {
    summation->statistics = (Statistics){sums, .band = summation->loop->lattice->top_band};
    for (int reference = 0; reference < HALVES * sums->classes; reference++)
        summation->statistics.residuals[reference] = sums->of[reference].slices;
    summation->sink = sink;
    summation->context = context;
}

static bool fetch(void *context, int64_t index, ItemWorker *worker, Query *query, bool *is_there) {
    const Summation *summation = context;
    const Lattice *lattice = summation->loop->lattice;
    const Patches *patch = &summation->queue.at[index].patch;
    query->judges = query->seeks_evidence = summation->are_validated[index];
    query->lists = summation->are_listed[index];
    *is_there = !patch_is_blank(patch);
    return !*is_there ||
           item_from_patch(&worker->item, lattice, patch, lattice->box, &worker->matcher.whole);
}

/* A blank keeps its row, so that lists of the same items match line by line. */
static bool take(void *context, int64_t index, const Outcome *outcome) {
    const Summation *summation = context;
    const Patches *patch = &summation->queue.at[index].patch;
    if (!summation->are_listed[index])
        return true;
    if (outcome->copies.count || summation->loop->lattice->setup->model == MODEL_MTD)
        return summation->sink(summation->context, patch, outcome->copies.list.data,
                               outcome->copies.count);
    Copy none = {{rotation_identity(), {0}}, 0, half_of_item(patch), JUNK};
    for (int axis = 0; axis < 3; axis++)
        none.pose.centre[axis] = floor(patch->size[axis] / 2.0);
    return summation->sink(summation->context, patch, &none, 1);
}

static bool run_queue(Summation *summation) {
    const Loop *loop = summation->loop;
    Query query = {.assigns = true,
                   .adds = true,
                   .keeps_weights = true,
                   .is_local = loop->is_local,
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

bool summation_close(Summation *summation) {
    const Model *model = summation->model;
    if (!run_queue(summation) ||
        !expectation_close(summation->loop->expectation, &summation->statistics))
        return false;
#pragma omp parallel for num_threads(summation->loop->threads)
    for (int reference = 0; reference < HALVES * model->classes; reference++)
        cube_put_back(model->lattice, &summation->statistics.residuals[reference],
                      &model->maps[reference], NULL, 1, NULL);
    return true;
}

#include "common/moments/accumulate/accumulator.h"
#include "common/core/base/stop.h"

#include <string.h>

enum {
    DEFAULT_BATCHES = 16,
    /* Of a stream of unknown length, each batch holds this fraction of all before it. */
    GROWTH_DIVISOR = 8,
    /* Bounds what a killed run loses. */
    MAX_BATCH_TRANSLATIONS = 1 << 26,
};

/* Translations times the pixels and sums that each touches: about a tenth of a second. */
#define LONG_WORK 1e8

bool accumulator_init(Accumulator *accumulator, const Plan *plan, const Kernels *kernels,
                      int threads) {
    *accumulator = (Accumulator){.engine = kernels ? engine_new(plan, kernels, threads) : NULL,
                                 .peaks.setup = &plan->setup};
    Engine *engine = accumulator->engine;
    if (!engine)
        return false;
    accumulator->batch.sums = POOL_NEW(&engine->pool, double, plan->sum_count);
    if (engine->anchor && anchor_needs_rim(&plan->setup))
        engine->guard = guard_new(&engine->pool, &plan->setup, engine->anchor);
    return !engine->pool.failed;
}

void accumulator_free(Accumulator *accumulator) {
    ledger_free(&accumulator->batch.ledger);
    peak_finder_free(&accumulator->peaks);
    engine_free(accumulator->engine);
}

int64_t accumulator_room(const Accumulator *accumulator) {
    const Batch *batch = &accumulator->batch;
    if (accumulator->every)
        return accumulator->every - batch->observations;
    if (batch->translations >= MAX_BATCH_TRANSLATIONS)
        return 0;
    int64_t size = accumulator->closed < accumulator->expected
                       ? divide_up(accumulator->expected, DEFAULT_BATCHES)
                       : 1 + accumulator->closed / GROWTH_DIVISOR;
    return size - batch->observations;
}

/* Long work may be given up half done, so what came before it is first put in the batch. */
static bool add_or_give_up(Accumulator *accumulator, const Patches *patches, Box window) {
    Engine *engine = accumulator->engine;
    const Plan *plan = engine->plan;
    engine->may_give_up =
        (double)patches->span.count * (double)volume_of(window.size) *
            (ball_volume(plan->setup.dim, plan->setup.radius) + (double)plan->sum_count) >
        LONG_WORK;
    if (engine->may_give_up)
        anchor_spread_add(&accumulator->batch.anchor,
                          engine_collect(engine, accumulator->batch.sums));
    bool ok = plan->statistic->add(engine, patches, window);
    if (!engine->may_give_up || (ok && !stop_requested()))
        return ok;
    engine_discard(engine);
    return stop_requested() && FAIL("interrupted");
}

bool accumulator_add(Accumulator *accumulator, const Patches *patches) {
    Engine *engine = accumulator->engine;
    Batch *batch = &accumulator->batch;
    Box window;
    const StatisticOperations *statistic = engine->plan->statistic;
    if (!statistic->window(engine, patches, &window))
        return false;
    Patches summed = *patches;
    if (engine->plan->setup.anchor == ANCHOR_PEAK) {
        if (!peaks_cut_out(&accumulator->peaks, patches, &summed))
            return false;
        window = box_grown(summed.core, engine->plan->setup.dim, -(summed.size[0] / 2));
    }
    if (summed.span.count && !add_or_give_up(accumulator, &summed, window))
        return false;
    noise_measure(&batch->noise, patches);
    extremes_measure(&batch->extremes, patches, engine->plan->setup.model == MODEL_MTD);
    batch->observations += patches->span.count;
    batch->translations += summed.span.count * (int64_t)volume_of(window.size);
    return ledger_add(&batch->ledger, patches->span);
}

bool accumulator_close_batch(Accumulator *accumulator) {
    Batch *batch = &accumulator->batch;
    anchor_spread_add(&batch->anchor, engine_collect(accumulator->engine, batch->sums));
    bool finite = isfinite(batch->anchor.squares + batch->anchor.guard.squares + batch->noise.fine +
                           batch->noise.coarse);
    for (size_t i = 0; i < accumulator->engine->plan->sum_count; i++)
        finite &= isfinite(batch->sums[i]) != 0;
    return finite || FAIL("the sums overflow; scale the data down");
}

void accumulator_next_batch(Accumulator *accumulator) {
    Batch *batch = &accumulator->batch;
    accumulator->closed += batch->observations;
    memset(batch->sums, 0, accumulator->engine->plan->sum_count * sizeof *batch->sums);
    ledger_free(&batch->ledger);
    *batch = (Batch){.sums = batch->sums};
}

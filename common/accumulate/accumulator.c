#include "common/accumulate/accumulator.h"

#include <string.h>

enum {
    DEFAULT_BATCHES = 16,
    /* Of a stream of unknown length, each batch holds this fraction of all before it. */
    GROWTH_DIVISOR = 8,
    /* Bounds what a killed run loses. */
    MAX_BATCH_TRANSLATIONS = 1 << 26,
};

bool accumulator_init(Accumulator *accumulator, const Plan *plan, const Kernels *kernels,
                      int threads) {
    *accumulator = (Accumulator){.engine = kernels ? engine_new(plan, kernels, threads) : NULL,
                                 .peaks.setup = &plan->setup};
    if (accumulator->engine)
        accumulator->batch.sums = POOL_NEW(&accumulator->engine->pool, double, plan->sum_count);
    return accumulator->batch.sums != NULL;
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

bool accumulator_accepts(const Accumulator *accumulator, const Patches *patches) {
    Box window;
    return accumulator->engine->plan->statistic->window(accumulator->engine, patches, &window);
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
    if (summed.span.count && !statistic->add(engine, &summed, window))
        return false;
    noise_measure(&batch->noise, patches);
    batch->observations += patches->span.count;
    batch->translations += summed.span.count * (int64_t)volume_of(window.size);
    return ledger_add(&batch->ledger, patches->span);
}

bool accumulator_close_batch(Accumulator *accumulator) {
    Batch *batch = &accumulator->batch;
    anchor_spread_add(&batch->anchor, engine_collect(accumulator->engine, batch->sums));
    bool finite = isfinite(batch->anchor.squares + batch->noise.fine + batch->noise.coarse);
    for (size_t i = 0; i < accumulator->engine->plan->sum_count; i++)
        finite &= isfinite(batch->sums[i]) != 0;
    return finite || FAIL("the sums overflow; scale the data down");
}

void accumulator_next_batch(Accumulator *accumulator) {
    Batch *batch = &accumulator->batch;
    accumulator->closed += batch->observations;
    memset(batch->sums, 0, accumulator->engine->plan->sum_count * sizeof *batch->sums);
    *batch = (Batch){.sums = batch->sums, .ledger.spans = batch->ledger.spans};
}

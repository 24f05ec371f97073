#include "common/accumulate/engine.h"

#include "common/products/products.h"

#include <string.h>

/* The unit follows the data's root mean square once that is this factor away from it. */
#define UNIT_SLACK 8.0

static bool build_tables(Engine *engine) {
    const Plan *plan = engine->plan;
    Pool *pool = &engine->pool;
    engine->workers = POOL_NEW(pool, Worker, engine->threads);
    if (plan->setup.statistic == STATISTIC_LAGS || !engine->workers)
        return !pool->failed;
    engine->anchor = anchor_new(pool, &plan->setup);
    if (!engine->anchor)
        return false;
    if (plan->layout)
        engine->stencils = stencils_new(pool, &plan->layout->basis);
    for (Worker *worker = engine->workers; worker < engine->workers + engine->threads; worker++) {
        worker->engine = engine;
        worker->sums = pool_alloc_hot(pool, plan->sum_count, sizeof(double));
        if (!plan->layout)
            continue;
        const Basis *basis = &plan->layout->basis;
        worker->block.features =
            pool_alloc_hot(pool, (size_t)basis->feature_count, BLOCK_STRIPS * sizeof(Strip));
        worker->scratch = pool_alloc_hot(pool, kernels_scratch_size(basis), sizeof(Strip));
    }
    return !pool->failed;
}

Engine *engine_new(const Plan *plan, const Kernels *kernels, int threads) {
    Pool pool = {0};
    Engine *engine = POOL_NEW(&pool, Engine, 1);
    if (!engine)
        return NULL;
    *engine = (Engine){
        .plan = plan, .kernels = kernels, .pixel_unit = 1, .threads = threads, .pool = pool};
    if (build_tables(engine))
        return engine;
    engine_free(engine);
    return NULL;
}

void engine_free(Engine *engine) {
    if (!engine)
        return;
    for (int i = 0; i < engine->threads && engine->workers; i++)
        canvas_free(&engine->workers[i].canvas);
    pool_free(&engine->pool);
}

static void flush_block(Worker *worker) {
    const Engine *engine = worker->engine;
    if (worker->block.strip_count == 0)
        return;
    for (int order = 1; order <= 3; order++)
        worker->block.unit[order] = engine_unit(engine, order);
    engine->kernels->sums(engine->plan->layout, &worker->block, worker->sums, worker->scratch);
    worker->block.strip_count = 0;
}

static void flush_blocks(Engine *engine) {
#pragma omp parallel for num_threads(engine->threads)
    for (int i = 0; i < engine->threads; i++)
        flush_block(&engine->workers[i]);
}

static void add_strip(void *context, const Sites *sites, const Strip *weights) {
    Worker *worker = context;
    const Engine *engine = worker->engine;
    const Plan *plan = engine->plan;
    double unit = engine_unit(engine, 0), total = 0, sizes = 0, squares = 0;
#pragma omp simd reduction(+ : total, sizes, squares)
    for (int i = 0; i < STRIP; i++) {
        total += weights->lane[i];
        sizes += fabsf(weights->lane[i]);
        squares += square(weights->lane[i]);
    }
    worker->sums[0] += unit * total;
    anchor_spread_add(&worker->spread, (AnchorSpread){unit * sizes, unit * unit * squares});
    if (!plan->layout) {
        add_point_products(plan, sites, worker->canvas.wrapped, weights, unit, engine->pixel_unit,
                           worker->sums);
        return;
    }
    Block *block = &worker->block;
    block->weights[block->strip_count] = *weights;
    engine->kernels->features(engine->stencils, sites, worker->canvas.wrapped,
                              block->features +
                                  (size_t)block->strip_count * plan->layout->basis.feature_count,
                              worker->scratch);
    if (++block->strip_count == BLOCK_STRIPS)
        flush_block(worker);
}

static void follow_scale(Engine *engine, const Patches *patches) {
    size_t count = volume_of(patches->size) * (size_t)patches->span.count;
    double squares = 0;
#pragma omp simd reduction(+ : squares)
    for (size_t i = 0; i < count; i++)
        squares += square(patches->values[i]);
    double level = sqrt(squares / (double)count);
    if (!(level > 0 && isfinite(level)) || fabs(log(level / engine->pixel_unit)) < log(UNIT_SLACK))
        return;
    flush_blocks(engine);
    engine->pixel_unit = exp2(fmax(-120, fmin(120, round(log2(level)))));
}

bool engine_add(Engine *engine, const Patches *patches, Box window) {
    const Setup *setup = &engine->plan->setup;
    follow_scale(engine, patches);
    Division division =
        divide_window(setup->dim, setup->radius, window, patches->span.count, engine->threads);
    bool ok = true;
    /* A fixed share for each worker makes the rounding the same from run to run. */
#pragma omp parallel for reduction(&& : ok) num_threads(engine->threads)
    for (int i = 0; i < engine->threads; i++) {
        Worker *worker = &engine->workers[i];
        for (int64_t index = i; index < division.task_count && ok; index += engine->threads) {
            Task task = division_task(&division, patches, index);
            ok = canvas_fill(&worker->canvas, &task, engine->anchor,
                             (float)(1 / engine->pixel_unit));
            if (ok)
                canvas_scan(&worker->canvas, engine->kernels, add_strip, worker);
        }
    }
    return ok || FAIL("out of memory for the patches");
}

AnchorSpread engine_collect(Engine *engine, double *sums) {
    flush_blocks(engine);
    AnchorSpread spread = {0};
    for (Worker *worker = engine->workers;
         worker < engine->workers + engine->threads && worker->sums; worker++) {
        for (size_t i = 0; i < engine->plan->sum_count; i++)
            sums[i] += worker->sums[i];
        memset(worker->sums, 0, engine->plan->sum_count * sizeof *sums);
        anchor_spread_add(&spread, worker->spread);
        worker->spread = (AnchorSpread){0};
    }
    return spread;
}

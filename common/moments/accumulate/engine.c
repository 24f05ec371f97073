#include "common/moments/accumulate/engine.h"
#include "common/core/base/stop.h"

#include <string.h>

/* The unit follows the data's root mean square once that is this factor away from it. */
#define UNIT_SLACK 8.0

bool engine_prepare_anchor(Engine *engine) {
    engine->anchor = anchor_new(&engine->pool, &engine->plan->setup);
    for (int i = 0; i < engine->threads && engine->anchor; i++) {
        engine->workers[i].engine = engine;
        engine->workers[i].sums =
            pool_alloc_hot(&engine->pool, engine->plan->sum_count, sizeof(double));
    }
    return engine->anchor && !engine->pool.failed;
}

bool engine_window(const Engine *engine, const Patches *patches, Box *window) {
    return window_of(&engine->plan->setup, engine->anchor, patches, window);
}

Engine *engine_new(const Plan *plan, const Kernels *kernels, int threads) {
    Pool pool = {0};
    Engine *engine = POOL_NEW(&pool, Engine, 1);
    if (!engine)
        return NULL;
    *engine = (Engine){
        .plan = plan, .kernels = kernels, .pixel_unit = 1, .threads = threads, .pool = pool};
    engine->workers = POOL_NEW(&engine->pool, Worker, threads);
    if (engine->workers && plan->statistic->prepare(engine))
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

void flush_block(Worker *worker) {
    const Engine *engine = worker->engine;
    if (worker->block.strip_count == 0)
        return;
    for (int order = 1; order <= 3; order++)
        worker->block.unit[order] = engine_unit(engine, order);
    moment_kernels(engine->kernels)
        ->sums(engine->plan->layout, &worker->block, worker->sums, worker->scratch);
    worker->block.strip_count = 0;
}

static void flush_blocks(Engine *engine) {
#pragma omp parallel for num_threads(engine->threads)
    for (int i = 0; i < engine->threads; i++)
        flush_block(&engine->workers[i]);
}

static bool gives_up(const Engine *engine) {
    return engine->may_give_up && stop_requested();
}

static void add_strip(void *context, const Translations *translations, const Strip *weights) {
    Worker *worker = context;
    const Engine *engine = worker->engine;
    const Plan *plan = engine->plan;
    if (gives_up(engine))
        return;
    double unit = engine_unit(engine, 0), total = 0, sizes = 0, squares = 0;
#pragma omp simd reduction(+ : total, sizes, squares)
    for (int i = 0; i < STRIP; i++) {
        total += weights->lane[i];
        sizes += fabsf(weights->lane[i]);
        squares += square(weights->lane[i]);
    }
    worker->sums[0] += unit * total;
    anchor_spread_add(&worker->spread,
                      (AnchorSpread){.sizes = unit * sizes, .squares = unit * unit * squares});
    plan->statistic->add_strip(worker, translations, weights);
}

static void follow_scale(Engine *engine, const Patches *patches) {
    size_t count = volume_of(patches->size) * (size_t)patches->span.count;
    double level = sqrt(mean_square(patches->values, count));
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
            ok = !gives_up(engine) && canvas_fill(&worker->canvas, &task, engine->anchor,
                                                  engine->guard, (float)(1 / engine->pixel_unit));
            double guard = ok ? engine_unit(engine, 0) *
                                    canvas_scan(&worker->canvas, engine->kernels, add_strip, worker)
                              : 0;
            if (engine->guard)
                anchor_spread_add(&worker->spread,
                                  (AnchorSpread){.guard = {1, guard, square(guard)}});
        }
    }
    return ok || FAIL("out of memory for the patches");
}

void engine_discard(Engine *engine) {
    for (Worker *worker = engine->workers;
         worker < engine->workers + engine->threads && worker->sums; worker++) {
        memset(worker->sums, 0, engine->plan->sum_count * sizeof(double));
        worker->spread = (AnchorSpread){0};
        worker->block.strip_count = 0;
    }
}

AnchorSpread engine_collect(Engine *engine, double *sums) {
    flush_blocks(engine);
    AnchorSpread spread = {0};
    for (Worker *worker = engine->workers;
         worker < engine->workers + engine->threads && worker->sums; worker++) {
        for (size_t i = 0; i < engine->plan->sum_count; i++)
            sums[i] += worker->sums[i];
        anchor_spread_add(&spread, worker->spread);
    }
    engine_discard(engine);
    return spread;
}

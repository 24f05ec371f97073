#include "common/accumulate/adjoint.h"

#include <omp.h>
#include <string.h>

typedef struct {
    Worker *worker;
    const float *sum_slopes;
    Buffer canvas_slopes;
} Puller;

struct EngineAdjoint {
    Engine *engine;
    float *sum_slopes;
    Puller *pullers;
    Pool pool;
};

EngineAdjoint *engine_adjoint_new(Engine *engine) {
    Pool pool = {0};
    EngineAdjoint *adjoint = POOL_NEW(&pool, EngineAdjoint, 1);
    float *sum_slopes = POOL_NEW(&pool, float, engine->plan->sum_count);
    Puller *pullers = POOL_NEW(&pool, Puller, engine->threads);
    if (pool.failed) {
        pool_free(&pool);
        return NULL;
    }
    for (int i = 0; i < engine->threads; i++)
        pullers[i] = (Puller){.worker = &engine->workers[i], .sum_slopes = sum_slopes};
    *adjoint = (EngineAdjoint){engine, sum_slopes, pullers, pool};
    return adjoint;
}

void engine_adjoint_free(EngineAdjoint *adjoint) {
    if (!adjoint)
        return;
    for (int i = 0; i < adjoint->engine->threads; i++)
        buffer_free(&adjoint->pullers[i].canvas_slopes);
    pool_free(&adjoint->pool);
}

static void pull_strip(void *context, const Sites *sites, const Strip *weights) {
    Puller *puller = context;
    Worker *worker = puller->worker;
    const Engine *engine = worker->engine;
    const Kernels *kernels = engine->kernels;
    const Layout *layout = engine->plan->layout;
    const Canvas *canvas = &worker->canvas;
    Strip *features = worker->block.features,
          *feature_slopes = features + layout->basis.feature_count;
    Strip weight_slopes;
    kernels->features(engine->stencils, sites, canvas->wrapped, features, worker->scratch);
    kernels->sums_adjoint(layout, puller->sum_slopes, features, weights, feature_slopes,
                          &weight_slopes, worker->scratch);
    for (int i = 0; i < STRIP; i++)
        if (weights->lane[i] == 0) /* an idle lane, or one whose every tuple holds a 0 */
            weight_slopes.lane[i] = 0;
    kernels->features_adjoint(engine->stencils, sites, feature_slopes, puller->canvas_slopes.data,
                              worker->scratch);
    kernels->anchor_adjoint(&canvas->anchor, sites, canvas->padded, &weight_slopes,
                            puller->canvas_slopes.data);
}

static bool pull_unit(Puller *puller, const Unit *unit) {
    const Engine *engine = puller->worker->engine;
    Canvas *canvas = &puller->worker->canvas;
    if (!canvas_fill(canvas, unit, engine->anchor, (float)(1 / engine->pixel_unit)) ||
        !buffer_reserve(&puller->canvas_slopes, canvas->size, sizeof(float)))
        return false;
    memset(puller->canvas_slopes.data, 0, canvas->size * sizeof(float));
    canvas_scan(canvas, engine->kernels, pull_strip, puller);
    return true;
}

bool engine_adjoint_apply(EngineAdjoint *adjoint, const Patches *patches, Box window,
                          const double *sum_slopes, float *pixel_slopes) {
    const Engine *engine = adjoint->engine;
    const Setup *setup = &engine->plan->setup;
    const size_t *start = engine->plan->layout->order_start;
    for (int order = 0; order <= 3; order++) {
        double unit = engine_unit(engine, order);
        for (size_t i = start[order]; i < start[order + 1]; i++)
            adjoint->sum_slopes[i] = (float)(unit * sum_slopes[i]);
    }
    memset(pixel_slopes, 0, volume_of(patches->size) * (size_t)patches->span.count * sizeof(float));
    Division division =
        divide_window(setup->dim, setup->radius, window, patches->span.count, engine->threads);
    bool ok = true;
#pragma omp parallel for ordered schedule(static, 1) reduction(&& : ok) num_threads(engine->threads)
    for (int64_t index = 0; index < division.unit_count; index++) {
        Puller *puller = &adjoint->pullers[omp_get_thread_num()];
        Unit unit = division_unit(&division, patches, index);
        ok = ok && pull_unit(puller, &unit);
#pragma omp ordered
        if (ok)
            canvas_add_back(&puller->worker->canvas, puller->canvas_slopes.data,
                            (float)(1 / engine->pixel_unit),
                            pixel_slopes + (unit.patches.values - patches->values));
    }
    return ok || FAIL("out of memory for the patches");
}

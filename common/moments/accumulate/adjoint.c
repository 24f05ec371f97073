#include "common/moments/accumulate/adjoint.h"

#include <omp.h>
#include <string.h>

typedef struct {
    Worker *worker;
    const float *sum_gradient;
    Buffer canvas_gradient;
} AdjointWorker;

struct EngineAdjoint {
    Engine *engine;
    float *sum_gradient;
    AdjointWorker *workers;
    Pool pool;
};

EngineAdjoint *engine_adjoint_new(Engine *engine) {
    Pool pool = {0};
    EngineAdjoint *adjoint = POOL_NEW(&pool, EngineAdjoint, 1);
    float *sum_gradient = POOL_NEW(&pool, float, engine->plan->sum_count);
    AdjointWorker *workers = POOL_NEW(&pool, AdjointWorker, engine->threads);
    if (pool.failed) {
        pool_free(&pool);
        return NULL;
    }
    for (int i = 0; i < engine->threads; i++)
        workers[i] = (AdjointWorker){.worker = &engine->workers[i], .sum_gradient = sum_gradient};
    *adjoint = (EngineAdjoint){engine, sum_gradient, workers, pool};
    return adjoint;
}

void engine_adjoint_free(EngineAdjoint *adjoint) {
    if (!adjoint)
        return;
    for (int i = 0; i < adjoint->engine->threads; i++)
        buffer_free(&adjoint->workers[i].canvas_gradient);
    pool_free(&adjoint->pool);
}

static void reverse_strip(void *context, const Translations *translations, const Strip *weights) {
    AdjointWorker *adjoint_worker = context;
    Worker *worker = adjoint_worker->worker;
    const Engine *engine = worker->engine;
    const Kernels *kernels = engine->kernels;
    const Layout *layout = engine->plan->layout;
    const Canvas *canvas = &worker->canvas;
    Strip *features = worker->block.features,
          *feature_gradient = features + layout->basis.feature_count;
    Strip weight_gradient;
    moment_kernels(kernels)->features(engine->stencils, translations, canvas->wrapped, features,
                                      worker->scratch);
    moment_kernels(kernels)->sums_adjoint(layout, adjoint_worker->sum_gradient, features, weights,
                                          feature_gradient, &weight_gradient, worker->scratch);
    for (int i = 0; i < STRIP; i++)
        if (weights->lane[i] == 0) /* an idle lane, or one whose every tuple holds a 0 */
            weight_gradient.lane[i] = 0;
    moment_kernels(kernels)->features_adjoint(engine->stencils, translations, feature_gradient,
                                              adjoint_worker->canvas_gradient.data,
                                              worker->scratch);
    moment_kernels(kernels)->anchor_adjoint(&canvas->anchor, translations, canvas->padded,
                                            &weight_gradient, adjoint_worker->canvas_gradient.data);
}

static bool reverse_task(AdjointWorker *adjoint_worker, const Task *task) {
    const Engine *engine = adjoint_worker->worker->engine;
    Canvas *canvas = &adjoint_worker->worker->canvas;
    if (!canvas_fill(canvas, task, engine->anchor, NULL, (float)(1 / engine->pixel_unit)) ||
        !buffer_reserve(&adjoint_worker->canvas_gradient, canvas->size, sizeof(float)))
        return false;
    memset(adjoint_worker->canvas_gradient.data, 0, canvas->size * sizeof(float));
    canvas_scan(canvas, engine->kernels, reverse_strip, adjoint_worker);
    return true;
}

bool engine_adjoint_apply(EngineAdjoint *adjoint, const Patches *patches, Box window,
                          const double *sum_gradient, float *pixel_gradient) {
    const Engine *engine = adjoint->engine;
    const Setup *setup = &engine->plan->setup;
    const size_t *start = engine->plan->layout->order_start;
    for (int order = 0; order <= 3; order++) {
        double unit = engine_unit(engine, order);
        for (size_t i = start[order]; i < start[order + 1]; i++)
            adjoint->sum_gradient[i] = (float)(unit * sum_gradient[i]);
    }
    memset(pixel_gradient, 0,
           volume_of(patches->size) * (size_t)patches->span.count * sizeof(float));
    Division division =
        divide_window(setup->dim, setup->radius, window, patches->span.count, engine->threads);
    bool ok = true;
#pragma omp parallel for ordered schedule(static, 1) reduction(&& : ok) num_threads(engine->threads)
    for (int64_t index = 0; index < division.task_count; index++) {
        AdjointWorker *adjoint_worker = &adjoint->workers[omp_get_thread_num()];
        Task task = division_task(&division, patches, index);
        ok = ok && reverse_task(adjoint_worker, &task);
#pragma omp ordered
        if (ok)
            canvas_add_back(&adjoint_worker->worker->canvas, adjoint_worker->canvas_gradient.data,
                            (float)(1 / engine->pixel_unit),
                            pixel_gradient + (task.patches.values - patches->values));
    }
    return ok || FAIL("out of memory for the patches");
}

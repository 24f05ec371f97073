/* The tables and per-thread space that the accumulator and its adjoint share. */
#pragma once
#include "common/core/batches/batch.h"
#include "common/moments/accumulate/canvas.h"
#include "common/moments/sums/plan.h"

typedef struct Worker {
    const Engine *engine;
    Canvas canvas;
    Block block;
    Strip *scratch;
    double *sums;
    AnchorSpread spread;
} Worker;

struct Engine {
    const Plan *plan;
    const Kernels *kernels;
    const Anchor *anchor;     /* NULL for lags */
    const Anchor *guard;      /* NULL unless the caller sets one before the first patches */
    const Stencils *stencils; /* NULL for lags and points */
    /* Canvases hold pixels divided by this power of two, so that products of seven stay in range.
     */
    double pixel_unit;
    bool may_give_up; /* on a request to stop, which leaves the workers with useless sums */
    int threads;
    Worker *workers;
    Pool pool;
};

/* The plan must outlive the engine. */
Engine *engine_new(const Plan *plan, const Kernels *kernels, int threads);
void engine_free(Engine *engine);

/* What a float sum of this order is worth. */
static inline double engine_unit(const Engine *engine, int order) {
    return pow(engine->pixel_unit, engine->anchor->arity + order);
}

/* Adds the patches at the translations of `window` to the sums that the workers hold. */
MUST_CHECK bool engine_add(Engine *engine, const Patches *patches, Box window);
/* Moves the workers' sums into `sums`, adding, and gives the spread of their weights. */
AnchorSpread engine_collect(Engine *engine, double *sums);
/* Empties the workers. */
void engine_discard(Engine *engine);

/* Operations that the statistics with an anchor share. */
MUST_CHECK bool engine_prepare_anchor(Engine *engine);
MUST_CHECK bool engine_window(const Engine *engine, const Patches *patches, Box *window);
/* Adds the products of the features in the worker's block to its sums. */
void flush_block(Worker *worker);

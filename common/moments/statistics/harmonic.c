/* Anchored sums on rings or shells: the statistic that the inversions take. */
#include "common/moments/accumulate/engine.h"
#include "common/moments/refine/forward.h"
#include "common/moments/statistics/debias.h"

/* Thinner shells fall between the pixels. */
#define MIN_SHELL_SPACING 0.5

static bool plan_harmonics(Plan *plan, Pool *pool) {
    const Setup *setup = &plan->setup;
    int most_shells = min_int(MAX_SHELLS, (int)(inner_radius(setup) / MIN_SHELL_SPACING) - 1);
    if (setup->shells < 1 || setup->shells > most_shells)
        return FAIL("radius %g holds from 1 to %d rings or shells, not %d", setup->radius,
                    most_shells, setup->shells);
    int most_degrees = setup->dim == 2 ? MAX_BANDLIMIT_2D : MAX_BANDLIMIT_3D;
    if (setup->bandlimit < 0 || setup->bandlimit > most_degrees)
        return FAIL("the band limit must be from 0 to %d in %d-D, not %d", most_degrees, setup->dim,
                    setup->bandlimit);
    plan->layout = layout_new(pool, setup);
    if (plan->layout)
        plan->sum_count = plan->moment_count = layout_size(plan->layout);
    return plan->layout != NULL;
}

/* D / D is not invariant, nor are the means of degrees above 0, which only debias needs. */
static MomentSource moment(const Plan *plan, size_t index) {
    const Layout *layout = plan->layout;
    int order = 0;
    while (index >= layout->order_start[order + 1])
        order++;
    return (MomentSource){index, 0, order,
                          order > 1 || (order == 1 && index <= (size_t)layout->basis.shells)};
}

/* Each folded pixel has a weight for every feature of the shells that it lies in. */
static bool check_stencil_size(const Basis *basis) {
    double weights = 0;
    for (int shell = 0; shell < basis->shells; shell++)
        weights += (ball_volume(basis->dim, fmin(shell + 2, basis->shells + 1) * basis->spacing) -
                    ball_volume(basis->dim, max_int(0, shell - 1) * basis->spacing)) /
                   (2 << basis->dim) * 1.5 *
                   harmonic_count(basis->dim, shell_top_degree(basis, shell));
    return weights <= MAX_STENCIL_WEIGHTS ||
           FAIL("this radius and band limit need %.1f GiB of stencils; the limit is %.0f GiB. "
                "Lower --bandlimit, or bin the data",
                weights / 0x1p28, MAX_STENCIL_WEIGHTS / 0x1p28);
}

static bool prepare(Engine *engine) {
    if (!check_stencil_size(&engine->plan->layout->basis) || !engine_prepare_anchor(engine))
        return false;
    Pool *pool = &engine->pool;
    const Basis *basis = &engine->plan->layout->basis;
    engine->stencils = stencils_new(pool, basis);
    for (Worker *worker = engine->workers; worker < engine->workers + engine->threads; worker++) {
        worker->block.features =
            pool_alloc_hot(pool, (size_t)basis->feature_count, BLOCK_STRIPS * sizeof(Strip));
        worker->scratch = pool_alloc_hot(pool, kernels_scratch_size(basis), sizeof(Strip));
    }
    return !pool->failed;
}

static void add_strip(Worker *worker, const Translations *translations, const Strip *weights) {
    const Engine *engine = worker->engine;
    Block *block = &worker->block;
    block->weights[block->strip_count] = *weights;
    moment_kernels(engine->kernels)
        ->features(engine->stencils, translations, worker->canvas.wrapped,
                   block->features +
                       (size_t)block->strip_count * engine->plan->layout->basis.feature_count,
                   worker->scratch);
    if (++block->strip_count == BLOCK_STRIPS)
        flush_block(worker);
}

const StatisticOperations harmonic_statistic = {
    .plan = plan_harmonics,
    .moment = moment,
    .prepare = prepare,
    .window = engine_window,
    .add = engine_add,
    .add_strip = add_strip,
    .debias = debias_harmonics,
    .forward = forward_new,
};

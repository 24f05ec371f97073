#include "common/likelihood/direct/imaging.h"

#include "common/likelihood/direct/expectation.h"
#include "common/likelihood/direct/solution.h"

typedef struct {
    References references;
    int threads;
    Expectation *expectations;
    Pool pool;
} Stage;

static void close_stage(void *context) {
    Stage *stage = context;
    for (int i = 0; i < stage->threads; i++)
        expectation_free(&stage->expectations[i]);
    references_free(&stage->references);
    pool_free(&stage->pool);
}

static void *open_stage(const Setup *setup, const Kernels *kernels, int threads) {
    Pool pool = {0};
    Stage *stage = POOL_NEW(&pool, Stage, 1);
    Expectation *expectations = POOL_NEW(&pool, Expectation, threads);
    if (pool.failed) {
        pool_free(&pool);
        return NULL;
    }
    *stage = (Stage){.threads = threads, .expectations = expectations, .pool = pool};
    bool ok = references_init(&stage->references, setup, kernels);
    for (int i = 0; i < threads && ok; i++)
        ok = expectation_init(&expectations[i], &stage->references);
    if (!ok)
        close_stage(stage);
    return ok ? stage : NULL;
}

const References *stage_references(const void *stage) {
    return &((const Stage *)stage)->references;
}

static bool set_parameters(void *context, const Parameters *parameters, bool is_rough) {
    Stage *stage = context;
    references_set(&stage->references, parameters, is_rough, stage->threads);
    return true;
}

static bool score(void *stage, int thread, const Patches *patch, Request request, Copies *copies) {
    return expectation_score(&((Stage *)stage)->expectations[thread], patch, request, copies);
}

static bool add(void *stage, int thread) {
    expectation_add(&((Stage *)stage)->expectations[thread]);
    return true;
}

/* The gradients of a rough step are samples on a coarse lattice, which a filter joins up. */
static bool fill_in(const References *references, double *gradient) {
    const Setup *setup = references->setup;
    int stride = references->fine->ball.stride;
    Spectrum low_pass = template_low_pass(stride);
    Pool pool = {0};
    Grid grid;
    bool ok = grid_new_cube(&grid, &pool, setup->dim, signal_side(setup->radius));
    for (size_t i = 0, count = cube_size(setup); i < count && ok; i++)
        grid.values[i] = (float)gradient[i];
    ok = ok && filter_grid(&grid, &low_pass);
    if (ok)
        grid_cut(&grid, support_radius(setup));
    double cell = pow(stride, setup->dim);
    for (size_t i = 0, count = cube_size(setup); i < count && ok; i++)
        gradient[i] = cell * grid.values[i];
    pool_free(&pool);
    return ok;
}

static bool collect(void *context, AlignedSums *sums) {
    Stage *stage = context;
    bool ok = true;
    for (int i = 0; i < stage->threads && ok; i++)
        ok = expectation_collect(&stage->expectations[i], sums);
    const References *references = &stage->references;
    for (int reference = 0; reference < reference_count(references->setup) && ok; reference++)
        if (references_are_rough(references) && sums->of[reference].copies > 0)
            ok = fill_in(references, sums->of[reference].gradient);
    return ok;
}

const Imaging direct_imaging = {.open = open_stage,
                                .close = close_stage,
                                .set_parameters = set_parameters,
                                .score = score,
                                .add = add,
                                .collect = collect,
                                .solve = solve_directly};

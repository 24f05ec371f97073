/* The two statistics of listed tuples: anchored products at points, and plain ones at lags. */
#include "common/moments/accumulate/engine.h"
#include "common/moments/products/products.h"

static bool plan_products(Plan *plan, Pool *pool) {
    plan->moment_count = (size_t)plan->setup.tuple_count;
    plan->products = products_new(pool, &plan->setup, &plan->sum_count);
    return plan->products != NULL;
}

static MomentSource moment(const Plan *plan, size_t index) {
    const Product *product = &plan->products[index];
    return (MomentSource){product->start + 1, product->start, product->order, true};
}

static bool debias_products(Debiaser *debiaser, double sigma, double *sums) {
    const Plan *plan = debiaser->plan;
    for (int index = 0; index < plan->setup.tuple_count; index++) {
        const Product *product = &plan->products[index];
        double *terms = sums + product->start + 1;
        for (int k = 1; k < product->term_count; k++)
            terms[0] += product->terms[k].coefficient * pow(sigma, product->terms[k].noise_power) *
                        terms[k];
    }
    return true;
}

static void add_point_strip(Worker *worker, const Translations *translations,
                            const Strip *weights) {
    const Engine *engine = worker->engine;
    add_point_products(engine->plan, translations, worker->canvas.wrapped, weights,
                       engine_unit(engine, 0), engine->pixel_unit, worker->sums);
}

const StatisticOperations point_statistic = {
    .plan = plan_products,
    .moment = moment,
    .prepare = engine_prepare_anchor,
    .window = engine_window,
    .add = engine_add,
    .add_strip = add_point_strip,
    .debias = debias_products,
};

/* The threads share out the tuples, so one vector of sums serves them all. */
static bool prepare_lags(Engine *engine) {
    engine->workers->sums = POOL_NEW(&engine->pool, double, engine->plan->sum_count);
    return engine->workers->sums != NULL;
}

static bool lag_window(const Engine *engine, const Patches *patches, Box *window) {
    *window = patches->core;
    return check_overlap(patches, widest_lag(&engine->plan->setup));
}

static bool add_lags(Engine *engine, const Patches *patches, Box window) {
    (void)window; /* each tuple has its own */
    add_lag_products(engine->plan, patches, engine->threads, engine->may_give_up,
                     engine->workers->sums);
    return true;
}

/* The lags of a field are also brought to one copy, when the density is known. */
static bool debias_lags(Debiaser *debiaser, double sigma, double *sums) {
    const Setup *setup = &debiaser->plan->setup;
    if (setup->model == MODEL_MTD && setup->copies_per_pixel > 0)
        for (int index = 0; index < setup->tuple_count; index++)
            sums[debiaser->plan->products[index].start] *= setup->copies_per_pixel;
    return debias_products(debiaser, sigma, sums);
}

const StatisticOperations lag_statistic = {
    .plan = plan_products,
    .moment = moment,
    .prepare = prepare_lags,
    .window = lag_window,
    .add = add_lags,
    .debias = debias_lags,
};

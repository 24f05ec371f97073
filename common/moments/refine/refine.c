#include "common/moments/refine/refine.h"

#include "common/core/base/descent.h"
#include "common/core/base/random.h"
#include "common/core/geometry/spline.h"
#include "common/moments/invert/render.h"
#include "common/moments/refine/objective.h"
#include "common/moments/refine/weights.h"

#include <string.h>

enum { MIN_STEPS = 100, MAX_STEPS = 3000 };
/* Multiplications that the default number of steps may take. */
#define STEP_BUDGET 1.5e12
/* DataModel error that no number of poses removes, as a share of an entry's size. */
#define ERROR_FLOOR 2e-3
/* What a fit is judged by under the peak anchor, whose centres the noise moves and the model does
 * not. */
#define PEAK_ERROR_FLOOR 0.08

typedef struct {
    const Plan *plan;
    const Moments *moments;
    const RefineOptions *options;
    RefineReport *report;
    Pool pool;
    Objective objective;
    Uncertainty uncertainty;
    double *model_variance;
    size_t parameter_count;
    int max_steps;
    bool stopped;
} Refiner;

static bool observe_step(void *context) {
    Refiner *refiner = context;
    const RefineOptions *options = refiner->options;
    refiner->report->steps++;
    refiner->stopped = options->observe &&
                       !options->observe(refiner->report->steps,
                                         (int64_t)refiner->max_steps * (options->restarts + 1));
    return !refiner->stopped;
}

static bool evaluate(void *context, const double *parameters, double *value, double *gradient) {
    double chi2;
    return objective_evaluate(&((Refiner *)context)->objective, parameters, value, &chi2, gradient);
}

static bool parameters_of(Refiner *refiner, const Grid *signal, double *parameters) {
    Pool pool = {0};
    Grid spline;
    bool ok = spline_fit(signal, &pool, &spline);
    for (size_t i = 0; i < refiner->parameter_count && ok; i++)
        parameters[i] = spline.values[i] / refiner->objective.unit;
    pool_free(&pool);
    return ok;
}

/* The error of using few poses shows in the difference between two sets of them. It is not halved,
 * because a fit absorbs the share of its own set. */
static bool measure_model_error(Refiner *refiner, const double *parameters) {
    Objective *objective = &refiner->objective;
    double *variance = refiner->model_variance;
    const double *model;
    for (int set = 1; set >= 0; set--) {
        forward_use_pose_set(objective->forward, set);
        if (!objective_moments(objective, parameters, &model))
            return false;
        for (size_t i = 0; i < objective->entries; i++)
            variance[i] = set ? model[i] : square(variance[i] - model[i]);
    }
    if (!isfinite(variance[0]))
        return FAIL("the anchor does not fire at %d poses; give more --poses",
                    refiner->report->poses);
    return uncertainty_pool(&refiner->uncertainty, objective->entries, 1, variance);
}

static void set_weights(Refiner *refiner, double floor) {
    const Uncertainty *uncertainty = &refiner->uncertainty;

    for (size_t i = 0; i < refiner->objective.entries; i++)
        if (uncertainty->size[i] > 0)
            refiner->objective.weights[i] =
                1 / (uncertainty->variance[i] + refiner->model_variance[i] +
                     square(floor * uncertainty->size[i]));
}

/* Loose weights first: they smooth the landscape, so that the fit finds the right valley. */
static bool fit(Refiner *refiner, double *parameters) {
    const struct {
        double floor, share_of_steps, tolerance;
    } stages[] = {{0.03, 0.3, 0.02}, {ERROR_FLOOR, 0.7, 0.002}};
    for (size_t stage = 0; stage < sizeof stages / sizeof *stages && !refiner->stopped; stage++) {
        DescentOptions options = {(int)refiner->parameter_count,
                                  evaluate,
                                  observe_step,
                                  refiner,
                                  (int)ceil(stages[stage].share_of_steps * refiner->max_steps),
                                  stages[stage].tolerance};
        if (!measure_model_error(refiner, parameters))
            return false;
        set_weights(refiner, stages[stage].floor);
        if (!descend(&options, parameters))
            return false;
    }
    return true;
}

/* The measured means, and random higher degrees that have the measured powers. */
static bool random_start(Refiner *refiner, int number, double *parameters) {
    const Layout *layout = refiner->plan->layout;
    const Basis *basis = &layout->basis;
    const double *moments = refiner->moments->values;
    Pool pool = {0};
    double *features = POOL_NEW(&pool, double, basis->feature_count);
    float *normal = POOL_NEW(&pool, float, basis->feature_count);
    Grid signal;
    bool ok = !pool.failed;
    if (ok) {
        draw_add_normal((Draw){(uint64_t)refiner->options->seed, DRAW_RESTART, number, 0}, 0,
                        basis->feature_count, 1, normal);
        memcpy(features, moments + layout->order_start[1],
               (size_t)basis->shells * sizeof *features);
    }
    for (int degree = 1; degree <= basis->top_degree && ok; degree++)
        for (int shell = basis->first_shell[degree], width = basis_width(basis, degree);
             shell < basis->shells; shell++)
            for (int j = basis_feature(basis, degree, shell), end = j + width; j < end; j++)
                features[j] =
                    normal[j] *
                    sqrt(fabs(moments[layout_gram(layout, degree, shell, shell)]) / width);
    ok = ok && render_signal(basis, features, refiner->plan->setup.radius, &pool, &signal) &&
         parameters_of(refiner, &signal, parameters);
    pool_free(&pool);
    return ok;
}

/* Judges two signals under one set of weights, at poses that no fit used. */
static bool judge(Refiner *refiner, const double *first, const double *second, double chi2[2]) {
    if (!measure_model_error(refiner, second))
        return false;
    set_weights(refiner,
                refiner->plan->setup.anchor == ANCHOR_PEAK ? PEAK_ERROR_FLOOR : ERROR_FLOOR);
    forward_use_pose_set(refiner->objective.forward, 2);
    for (int which = 0; which < 2; which++) {
        double value;
        if (!objective_evaluate(&refiner->objective, which ? second : first, &value, &chi2[which],
                                NULL))
            return false;
        chi2[which] =
            isfinite(chi2[which]) ? chi2[which] / (double)refiner->uncertainty.count : 1e300;
    }
    return true;
}

static bool search(Refiner *refiner, Grid *signal) {
    size_t count = refiner->parameter_count;
    double *start = POOL_NEW(&refiner->pool, double, count),
           *trial = POOL_NEW(&refiner->pool, double, count);
    double *best = POOL_NEW(&refiner->pool, double, count), chi2[2];
    if (refiner->pool.failed || !parameters_of(refiner, signal, start))
        return false;
    memcpy(best, start, count * sizeof *best);
    if (!fit(refiner, best))
        return false;
    for (int number = 1; number <= refiner->options->restarts && !refiner->stopped; number++) {
        if (!random_start(refiner, number, trial) || !fit(refiner, trial) ||
            !judge(refiner, trial, best, chi2))
            return false;
        if (chi2[0] < chi2[1])
            memcpy(best, trial, count * sizeof *best);
    }
    if (!judge(refiner, start, best, chi2))
        return false;
    RefineReport *report = refiner->report;
    report->kept_start = chi2[1] >= chi2[0];
    report->chi2_before = chi2[0];
    report->chi2_after = fmin(chi2[0], chi2[1]);
    if (!report->kept_start) { /* the objective's spline holds the last signal judged */
        memset(signal->values, 0, count * sizeof *signal->values);
        spline_paint(&refiner->objective.spline, signal->size[0], &(Pose){rotation_identity(), {0}},
                     grid_centred_box(signal), signal->values);
    }
    return true;
}

bool refine_signal(const Plan *plan, const Kernels *kernels, const Moments *moments,
                   const RefineOptions *options, Grid *signal, RefineReport *report) {
    Forward *forward = plan->statistic->forward(plan, kernels, options->poses, options->threads);
    if (!forward)
        return false;
    *report = (RefineReport){.poses = forward_poses(forward)};
    Refiner refiner = {plan, moments, options, report, .parameter_count = volume_of(signal->size)};
    refiner.max_steps =
        options->steps ? options->steps
                       : (int)fmax(MIN_STEPS, fmin(MAX_STEPS, STEP_BUDGET / forward_cost(forward)));
    refiner.model_variance = POOL_NEW(&refiner.pool, double, plan->moment_count);
    bool ok = objective_init(&refiner.objective, &refiner.pool, forward, plan, moments->values) &&
              uncertainty_make(&refiner.uncertainty, &refiner.pool, plan, moments);
    /* A prior of fixed strength, so it weighs more as noise flattens chi^2. Entries are far from
     * independent: the more there are per pixel, the more often chi^2 counts the same evidence. */
    refiner.objective.penalty = options->smoothing * (double)refiner.uncertainty.count /
                                ball_volume(signal->dim, plan->setup.radius);
    ok = ok && search(&refiner, signal);
    pool_free(&refiner.pool);
    forward_free(forward);
    return ok;
}

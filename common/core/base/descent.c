#include "common/core/base/descent.h"

#include <lbfgs.h>
#include <math.h>
#include <string.h>

enum { HISTORY = 30, PATIENCE = 50, MAX_FRESH_STARTS = 5 };
/* Stands in for a value that is not finite, so that the line search backs away. */
#define HUGE_VALUE 1e30

typedef struct {

    const DescentOptions *options;
    double *best, best_value;
    double earlier_value;
    int steps;
    bool failed, done;
} Descent;

static double evaluate(void *context, const double *parameters, double *gradient, int count,
                       double step) {
    (void)step;
    Descent *descent = context;
    double value = NAN, size = 0;
    descent->failed = descent->failed || !descent->options->evaluate(descent->options->context,
                                                                     parameters, &value, gradient);
    for (int i = 0; i < count; i++)
        size += fabs(gradient[i]);
    if (!isfinite(value + size)) {
        memset(gradient, 0, (size_t)count * sizeof *gradient);
        return HUGE_VALUE;
    }
    if (value < descent->best_value) {
        descent->best_value = value;
        memcpy(descent->best, parameters, (size_t)count * sizeof *parameters);
    }
    return value;
}

static int after_step(void *context, const double *parameters, const double *gradient, double value,
                      double parameter_norm, double gradient_norm, double step, int count,
                      int iteration, int evaluations) {
    (void)parameters, (void)gradient, (void)parameter_norm, (void)gradient_norm;
    (void)step, (void)count, (void)iteration, (void)evaluations;
    Descent *descent = context;
    const DescentOptions *options = descent->options;
    descent->done = ++descent->steps >= options->max_steps ||
                    (options->observe && !options->observe(options->context));
    if (descent->steps % PATIENCE == 0) {
        descent->done |= descent->earlier_value - value < options->tolerance * value;
        descent->earlier_value = value;
    }
    return descent->done || descent->failed;
}

bool descend(const DescentOptions *options, double *parameters) {
    int count = options->parameter_count;
    Descent descent = {
        .options = options, .best = parameters, .best_value = INFINITY, .earlier_value = INFINITY};
    double *current = lbfgs_malloc(count);
    lbfgs_parameter_t settings;
    lbfgs_parameter_init(&settings);
    settings.m = HISTORY;
    settings.epsilon = 0;
    int status = current ? 0 : LBFGSERR_OUTOFMEMORY;
    /* Rounding in float32 can end a line search early; a fresh start usually gets further. */
    for (int start = 0; start < MAX_FRESH_STARTS && status != LBFGSERR_OUTOFMEMORY &&
                        !descent.done && !descent.failed;
         start++) {
        memcpy(current, parameters, (size_t)count * sizeof *current);
        status = lbfgs(count, current, NULL, evaluate, after_step, &descent, &settings);
    }
    lbfgs_free(current);
    return status == LBFGSERR_OUTOFMEMORY ? FAIL("out of memory for the optimiser")
                                          : !descent.failed;
}

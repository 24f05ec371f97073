/* Minimises a smooth function by L-BFGS. */
#pragma once
#include "common/core/base/failure.h"

typedef struct {
    int parameter_count;
    /* Sets the value and its gradient. The value need not be finite; false is a failure. */
    bool (*evaluate)(void *context, const double *parameters, double *value, double *gradient);
    /* Called after every step, if set; returning false stops the descent. */
    bool (*observe)(void *context);
    void *context;
    int max_steps;
    double tolerance; /* stop when the value falls by less than this share over 50 steps */
} DescentOptions;

/* Leaves the best parameters that it met. */
MUST_CHECK bool descend(const DescentOptions *options, double *parameters);

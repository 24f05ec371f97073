/* Minimises the objective by L-BFGS. */
#pragma once
#include "common/refine/objective.h"

/* Called after every step; returning false stops the descent. */
typedef bool StepObserver(void *context);

typedef struct {
    int max_steps;
    double tolerance; /* stop when the value falls by less than this share over 50 steps */
    StepObserver *observe;
    void *context;
} DescentOptions;

/* Leaves the best parameters that it met. */
MUST_CHECK bool descend(Objective *objective, const DescentOptions *options, double *parameters);

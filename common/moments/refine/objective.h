/* What refinement minimises: chi^2 of the model's moments, plus a penalty on roughness. */
#pragma once
#include "common/moments/refine/forward.h"

typedef struct {
    Forward *forward;
    size_t entries;
    const double *measured;
    double *weights; /* inverse variances; 0 for entries that are not fitted */
    double penalty;  /* per squared difference between neighbouring coefficients */
    double unit;     /* a parameter of 1 is a spline coefficient of this size */
    Grid spline, spline_gradient;
    double *moment_gradient;
} Objective;

/* Leaves the weights and the penalty at 0. The pool owns the arrays. */
MUST_CHECK bool objective_init(Objective *objective, Pool *pool, Forward *forward, const Plan *plan,
                               const double *measured);
/* Puts the parameters in `spline` and gives the model's moments. */
MUST_CHECK bool objective_moments(Objective *objective, const double *parameters,
                                  const double **moments);
/* `gradient` may be NULL. The value is not finite where the model has no moments. */
MUST_CHECK bool objective_evaluate(Objective *objective, const double *parameters, double *value,
                                   double *chi2, double *gradient);

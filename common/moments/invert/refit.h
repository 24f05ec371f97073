/* Fits the features of degrees 1 to some top to every Gram matrix and bispectrum among them.
 * Features are scaled by shell_scale here, so that the noise of all shells is alike. */
#pragma once
#include "common/moments/harmonics/layout.h"

typedef struct {
    const Layout *layout;
    int top;
    double sizes[MAX_BANDLIMIT_3D +
                 1];  /* the root of each degree's power: the unit of its parameters */
    double *measured; /* the moments, in those units */
    double *parameters, *gradients; /* [degree][component][shell]; a gradient for each triple */
} Refit;

/* The pool owns the arrays. */
MUST_CHECK bool refit_init(Refit *refit, Pool *pool, const Layout *layout, const double *moments);
MUST_CHECK bool refit_degrees(Refit *refit, int top, int steps, double *features);
/* The weighted squared misfit of degrees 1 to `top`, as a share of that of no signal. */
double refit_misfit(Refit *refit, int top, const double *features);
/* The objective itself, at the parameters. */
bool refit_evaluate(void *refit, const double *parameters, double *value, double *gradient);

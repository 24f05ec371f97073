/* The forward model: the moments that accum-autocorr finds for noise-free copies of a spline at a
 * few poses, and the adjoint of its derivative. */
#pragma once
#include "common/moments/accumulate/adjoint.h"

/* `poses` of 0 picks as many as are cheap. The plan must outlive the model. */
Forward *forward_new(const Plan *plan, const Kernels *kernels, int poses, int threads);
void forward_free(Forward *forward);

int forward_poses(const Forward *forward);
/* Roughly the multiplications in one evaluation. */
double forward_cost(const Forward *forward);
/* Picks one of many different sets of poses; the model starts with set 0. */
void forward_use_pose_set(Forward *forward, int set);

/* The moments last until the next call. They are not finite if the anchor never fires. */
MUST_CHECK bool forward_moments(Forward *forward, const Grid *spline, const double **moments);
/* From a scalar's derivatives by the last moments, sets those by the spline's coefficients. */
MUST_CHECK bool forward_adjoint(Forward *forward, const double *moment_gradient,
                                Grid *spline_gradient);

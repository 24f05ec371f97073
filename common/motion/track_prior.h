/* The posterior of some tracks under Gaussian priors, of which the data choose the likeliest. A
 * track starts at 0, and its velocity is a smooth random function of time. */
#pragma once
#include "common/core/base/pool.h"

enum { PRIOR_SHAPES = 8 };

/* In the frame of each shape, both the prior and the curvature are diagonal. */
typedef struct {
    int frames;
    double *roots[PRIOR_SHAPES]; /* [frame][mode]: a root of the shape's covariance */
    double *modes[PRIOR_SHAPES], *strengths[PRIOR_SHAPES];
    double *room;
} TrackPriors;

/* The pool owns the arrays. */
MUST_CHECK bool track_priors_init(TrackPriors *priors, Pool *pool, int frames);
/* That of the log-likelihood of one track, as [frame][frame]. */
MUST_CHECK bool track_priors_take(TrackPriors *priors, const double *curvature);
/* The tracks share one prior. Each comes as the slope of its log-likelihood at 0, and becomes the
 * mean of its posterior. */
void track_priors_solve(const TrackPriors *priors, int count, double *tracks);

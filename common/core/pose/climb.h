/* Improves a pose to the nearest maximum of its likelihood. */
#pragma once
#include "common/core/pose/likelihood.h"
#include "common/core/pose/template.h"

typedef struct {
    const Kernels *kernels;
    const Template *template;
    const Grid *data; /* the spline of T y, about the place that poses are counted from */
    double reach;     /* the largest shift along an axis that stays inside the data */
    double energy;    /* with no wedge */
    double contrast_variance;
    Wedge wedge;
    const Directions *directions; /* needed with a wedge */
    float *samples;               /* room for the template's ball */
    bool
        is_smooth; /* the data are a volume of plain samples, fine enough to interpolate linearly */
} Match;

typedef struct {
    Pose pose;
    double score, energy, log_ratio;
} Fit;

double match_energy(const Match *match, const Rotation *rotation);
Fit match_fit(const Match *match, const Pose *pose);
/* Stops when a step promises less than `tolerance` in the log ratio. */
Fit match_climb(const Match *match, const Pose *start, double tolerance);
/* Laplace's approximation to the likelihood ratio about a fit, averaged over rotations and summed
 * over shifts. */
double match_log_mass(const Match *match, const Fit *fit);
/* The farthest that two poses put a point of the ball apart, roughly. */
double pose_distance(const Pose *a, const Pose *b, double radius);

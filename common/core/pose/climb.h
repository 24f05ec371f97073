/* Improves a pose to the nearest maximum of the product of a template with a signal. */
#pragma once

#include "common/core/pose/template.h"

typedef struct {
    const Kernels *kernels;
    const Template *template;
    const Grid *data; /* the spline of the signal, about the place that poses are counted from */
    double reach;     /* the largest shift along an axis that stays inside the data */
    float *samples;   /* room for the template's ball */
} Match;

typedef struct {
    Pose pose;
    double score;
} Fit;

Fit match_fit(const Match *match, const Pose *pose);
/* Stops when a step promises less than `tolerance` in the score. */
Fit match_climb(const Match *match, const Pose *start, double tolerance);
/* The farthest that two poses put a point of the ball apart, roughly. */
double pose_distance(const Pose *a, const Pose *b, double radius);

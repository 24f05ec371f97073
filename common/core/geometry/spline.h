/* Cubic B-splines on grids, mirrored at the edges. Points are counted from the grid's centre. */
#pragma once
#include "common/core/base/grid.h"
#include "common/core/geometry/rotation.h"

/* Pixels that a signal keeps beyond its ball, so that its spline is right up to the rim. */
enum { SPLINE_MARGIN = 3 };

static inline int signal_side(double radius) {
    return 2 * ((int)ceil(radius) + SPLINE_MARGIN) + 1;
}

/* Makes `spline` hold the coefficients that interpolate `samples`. */
MUST_CHECK bool spline_fit(const Grid *samples, Pool *pool, Grid *spline);
float spline_value(const Grid *spline, const double point[3]);

/* Adds the spline, cut at `radius` and moved by `pose`, to pixels that cover `box`. */
void spline_paint(const Grid *spline, double radius, const Pose *pose, Box box, float *pixels);
void spline_paint_scaled(const Grid *spline, double radius, const Pose *pose, float scale, Box box,
                         float *pixels);
/* The transpose of spline_paint: adds to the coefficients. */
void spline_paint_adjoint(Grid *spline, double radius, const Pose *pose, Box box,
                          const float *pixels);
/* Like spline_paint, but adds a volume's integral along z to an image. The radius is at most
 * MAX_RADIUS_3D. */
void spline_project(const Grid *spline, double radius, const Pose *pose, float scale, Box box,
                    float *pixels);

/* The correlation of two halves of a volume within cones of frequencies (Tan et al., 2017). */
#pragma once
#include "common/core/base/grid.h"
#include "common/core/base/limits.h"

typedef struct {
    double resolution; /* in pixels */
    double curve[MAX_RADIUS_3D + 8];
} Cone;

typedef struct {
    Cone best, worst;
    bool is_uneven; /* the worst is far worse than the whole, and not by chance */
} ConeRange;

bool is_far_worse(double resolution, const double *whole, int side);

/* In degrees, from the axis. */
#define CONE_ANGLE 25.0

/* The resolution that a curve would have in the cone with the least weight. `weights` has a mean
 * for each of the DIRECTIONS. Where nothing was measured, halves can still agree, since both fill
 * the gap from the same neighbours. */
double resolution_of_least_weight(const double *weights, const double *curve, int side);

/* Within the mask or, with NULL, a ball. `whole` is the halves' curve over all directions. The
 * cones' curves are lowered as that one was, for the mask and for the least noise. */
MUST_CHECK bool correlate_in_cones(const Grid *halves, double radius, const Grid *mask,
                                   const double *whole, ConeRange *range);

/* Ring and shell moments as functions of angles, the paper's form. */
#pragma once
#include "common/moments/harmonics/layout.h"

/* Order 2: M2[r1][r2][angle]. In 2-D the second point is `angle` ahead of the first, from 0 in
 * steps of 2 pi / angles; in 3-D the angle between them runs from 0 to pi.
 * Order 3, in 2-D: M3[r][angle 1][angle 2], for points at 0 and those two angles on one ring. */
MUST_CHECK bool angular_moments(const Layout *layout, const double *moments, int order, int angles,
                                Pool *pool, Grid *table);
double angular_step(int dim, int angles);

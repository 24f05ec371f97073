/* Measures of likeness between two aligned grids of one size, within `radius` of the centre. */
#pragma once
#include "common/core/base/grid.h"

/* The squared difference over the reference's power. */
double normalised_error(const Grid *reference, const Grid *signal, double radius);
/* The mean SSIM (Wang et al., 2004) over windows of side 7, scaled by the reference's range. */
double structural_similarity(const Grid *reference, const Grid *signal, double radius);
/* Gives the signal the gain and offset that fit it best to the reference within the ball. */
void fit_scale(const Grid *reference, Grid *signal, double radius);

/* Features to pixels. */
#pragma once
#include "common/moments/harmonics/basis.h"

/* For each harmonic, finds the smooth radial profile whose shell averages are the features, which
 * undoes the overlap of shells. Profiles stay level beyond the last shell. */
MUST_CHECK bool render_signal(const Basis *basis, const double *features, double radius, Pool *pool,
                              Grid *signal);

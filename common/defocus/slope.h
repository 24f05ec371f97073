/* How the defocus rises across a micrograph, from the rings of its regions. */
#pragma once
#include "common/defocus/excess.h"

/* Sets the slope, or zeros unless it is clearly there. If it is, `excess` becomes that of all the
 * regions, each with its rise, and the defocus that of the middle. The pool owns the arrays. */
MUST_CHECK bool fit_slope(const Periodogram *periodogram, const Ctf *optics, Pool *pool,
                          Excess *excess, Defocus *defocus, double slope[2]);

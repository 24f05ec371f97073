/* The maximisation step of all that is not a map: the noise, the contrasts, the shifts, the density
 * of a field and the viewing directions. */
#pragma once
#include "common/likelihood/model/model.h"

/* Broad guesses. The noise is white, at 1. */
Priors first_priors(const Setup *setup);
/* That of the priors, or a guess if they have met no field. */
Crowd crowd_of(const Priors *priors, const Setup *setup);
/* Where the sums hold no residual, the noise stays. */
void priors_update_noise(Priors *priors, const Setup *setup, const AlignedSums *sums);
/* The contrasts, the shifts, the density and the crowd. */
void priors_update_poses(Priors *priors, const Setup *setup, const AlignedSums *sums);
/* The mean of a field says nothing of the signal, so its noise is made vast. */
void doubt_the_mean(Spectrum *noise, const Setup *setup);
/* A step from the copies in each direction, which need not have the symmetry. */
void views_update(ViewDensity *density, const Symmetry *symmetry, const double copies[DIRECTIONS]);

/* A spectrum beside its fit, for the eye to judge. */
#pragma once
#include "common/defocus/profile.h"

/* Fills a square grid with the excess, from -1 to 1. Unless the defocus is NULL, the right half
 * gets its rings, and the lower left its profile. The picture goes a little past the resolution, as
 * far as it can show the rings. */
MUST_CHECK bool draw_spectrum(const Excess *excess, const Defocus *defocus, const Profile *profile,
                              double resolution, Grid *picture);

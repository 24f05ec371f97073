/* What is assumed of the noise, and of the copies in a field. */
#pragma once
#include "common/core/setup/setup.h"
#include "common/data/copy.h"

/* Coefficients that an estimate of the noise's power must rest on. */
#define LEAST_COEFFICIENTS 100.0
/* No frequency is trusted as if it had less of the mean power than this. */
#define NOISE_FLOOR 0.03
/* The share of a field that copies cover, to begin with. EM lowers too high a guess, but with faint
 * copies it cannot raise one that is too low. */
#define FIRST_CROWDING 0.4
/* In radii: how near the edge of an image a centre may be. A tile is searched like a field, because
 * a copy left in its margin would leak into the core's lowest frequencies. */
#define IMAGE_EDGE 0.15
/* In a field, something with less of the usual contrast than this is no copy. */
#define FAINTEST_COPY 0.35

/* A copy of this energy stands 8 deviations above the noise, which no place of a field reaches by
 * chance at any rotation. */
#define BRIGHT_ENERGY 64.0

/* The centres of copies in a field keep this far apart. */
static inline double least_distance(const Setup *setup) {
    return 1.1 * setup->radius;
}

/* In radii: copies that keep further apart than this gain nothing by it. */
#define WIDEST_SPACING 2.5
/* A crowd's spacing, within its limits. It stays above the least distance, to be learnt from the
 * pairs between the two. */
static inline double possible_spacing(const Setup *setup, double spacing) {
    return fmax(1.1 * least_distance(setup), fmin(WIDEST_SPACING * setup->radius, spacing));
}

/* Fails where the shape of the patches does not suit the radius. */
MUST_CHECK bool patches_fit_radius(const Setup *setup, const Patches *patches);

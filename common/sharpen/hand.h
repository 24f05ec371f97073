/* The hand of a map, by its alpha-helices, which are right-handed in every protein. */
#pragma once
#include "common/core/base/grid.h"
#include "common/core/setup/setup.h"

/* Less evidence than this decides nothing. A map with no hand reaches it, for a given one, with a
 * chance of at most 1 in 700. */
#define LEAST_HAND_EVIDENCE 3.0

/* Sets the evidence for right-handed helices, in standard errors; for left-handed ones it is
 * negative. It is 0 if the resolution, in pixels, is too coarse to show any. */
MUST_CHECK bool weigh_hand(const Setup *setup, const Grid *map, double resolution,
                           double *evidence);

/* These two give a map of odd side its other hand, on the same axes of symmetry, and a pose the
 * rotation at which that map has the same projection. */
void flip_grid(const Setup *setup, const Grid *grid);
Rotation flip_view(const Setup *setup, const Rotation *rotation);

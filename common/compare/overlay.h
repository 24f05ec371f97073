/* A map beside a reference of any units and any blur. Both have the setup's pixels, and the map has
 * this resolution in them. */
#pragma once
#include "common/core/kernels/kernels.h"
#include "common/core/setup/setup.h"

/* They show the same molecule if what is not round in them correlates this well. */
#define SAME_MOLECULE 0.6

typedef struct {
    double correlation;
    Pose pose; /* the map at pose x is like the reference at x */
} Overlay;

/* Sets the best one of the map as it is, and of the flipped map. */
MUST_CHECK bool find_overlays(const Kernels *kernels, const Setup *setup, const Grid *reference,
                              const Grid *map, double resolution, Overlay overlays[2]);
MUST_CHECK bool correlate_in_place(const Setup *setup, const Grid *reference, const Grid *map,
                                   double resolution, double *correlation);
/* Of the map, from that of the reference. A turn too small to see is left out. */
Framing framing_by_overlay(const Setup *setup, Framing of_reference, const Overlay *overlay);

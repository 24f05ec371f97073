/* A shaded picture of the surface at which a map passes a level. */
#pragma once
#include "common/core/geometry/spline.h"

typedef struct {
    const Grid *map;
    Grid spline;
    double radius;
    const Grid *tints;  /* of the map's size: values that colour it; or NULL */
    double sign, level; /* the molecule is where sign times the map passes the level */
} Surface;

/* Chooses the level. The pool owns the spline, and the map must last. */
MUST_CHECK bool surface_init(Surface *surface, Pool *pool, const Grid *map, double radius);
/* Fills a square picture with brightnesses above 0 and up to 1, and with 0 where nothing is. The
 * eye looks along z of the turned map, with x to the right and y downward, which keeps its hand.
 * `tints`, if it is not NULL, gets the surface's at each pixel of the picture. */
void surface_draw(const Surface *surface, const Rotation *view, Grid *picture, float *tints);

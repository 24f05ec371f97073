/* The rods of density in a map, which in a protein are mostly its alpha-helices. Lengths are in
 * angstroms. */
#pragma once
#include "common/core/geometry/spline.h"

/* The standard deviation of a stretch of rod along its axis: about a turn of a helix. */
#define ROD_LENGTH 5.0

typedef struct {
    double centre[3], axis[3]; /* from the centre of the map; a unit vector */
    double strength;
} Rod;

enum { MOST_RODS = 1500, MOST_ROD_SAMPLES = 9 * 9 * 15 };

/* The map about a rod, less its mean, at points whose z goes along the axis. */
typedef struct {
    int count;
    double points[MOST_ROD_SAMPLES][3], values[MOST_ROD_SAMPLES];
} RodSamples;

typedef struct {
    Grid spline;
    double pixel_size;
    Rod at[MOST_RODS];
    int count;
    RodSamples samples;
} Rods;

/* Nothing here tells a map from its mirror image. The pool owns the spline. */
MUST_CHECK bool find_rods(const Grid *map, double pixel_size, Pool *pool, Rods *rods);
/* Sets their samples, on right-handed axes. */
void sample_rod(Rods *rods, const Rod *rod);

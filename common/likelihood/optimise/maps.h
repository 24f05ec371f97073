/* A model's maps as signals in real space: to start from, to compare, and to move. */
#pragma once
#include "common/likelihood/optimise/loop.h"

/* Of one reference, on a new cube. Its voxels are the data's pixels if `voxel` is NULL, and else as
 * coarse as the model's band allows. With a gain, each shell is multiplied by it. */
MUST_CHECK bool map_to_signal(Loop *loop, const Model *model, int reference, const ByShell *gain,
                              Pool *pool, Grid *signal, double *voxel);
/* From a signal with the data's pixels. Each shell is multiplied by the gain, within the model's
 * band. */
MUST_CHECK bool map_from_signal(Loop *loop, const Model *model, int reference, const Grid *signal,
                                const ByShell *gain);
/* In pixels: the period to which halves share a start, when they have to. */
double usual_outline(double radius);
/* From a signal with the data's pixels, of which it takes only what lies within the model's band.
 * Unless it is `to_scale`, it may have any units. Fails if it is blank. */
MUST_CHECK bool map_from_outline(Loop *loop, const Model *model, int reference, const Grid *signal,
                                 bool to_scale);

/* The first are solid, of either sign. The projections of a molecule look like those. */
enum { SOLID_SHAPES = 2, PLAIN_SHAPES = 4 };
double shape_sign(int shape);

/* The first class gets a start from nothing in each half. Each number gives other random detail. A
 * field needs one of the plain shapes too, and patches take 0. */
MUST_CHECK bool start_at_random(Loop *loop, Model *model, int number, int shape);
/* Replaces a map by its mean over the group. The loop keeps a symmetry, but does not make one. */
MUST_CHECK bool map_symmetrise(Loop *loop, const Model *model, int reference);

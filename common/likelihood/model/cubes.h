/* Sums of slices: z and W, spread over a half cube at each copy's poses.
 *
 * A slice covers half of all directions, so the points with x = 0, which are stored twice, each
 * hold half. An expectation leaves the residual z - W S there, which is the gradient of the
 * log-likelihood by the map. With the map put back, the ratio of the two sums is the next map. */
#pragma once
#include "common/likelihood/model/lattice.h"

/* Makes the sums of copies that were inserted at the cosets of the symmetry complete. */
void cube_symmetrise(const Symmetry *symmetry, const HalfCube *sums);
/* The mean W on each shell within the band, and 0 beyond. */
ByShell cube_weights(const Lattice *lattice, const HalfCube *sums, int band);
/* From the mean W of each shell, the least that a step divides by. */
ByShell least_weights(const Lattice *lattice, const Spectrum *noise, const ByShell *weights);
/* The mean power of residuals on each shell, in units in which noise at known poses gives W. */
ByShell cube_variances(const Lattice *lattice, const HalfCube *residuals);
/* Turns residuals from this map into z. W is first raised to `least` on each shell, unless that is
 * NULL, so that a point which few slices reach keeps its value; and then multiplied by `inertia`.
 * `total` gets z and W without the inertia, and for projections without either change, unless it is
 * NULL; it has the same reach.
 */
void cube_put_back(const Lattice *lattice, const HalfCube *sums, const HalfCube *map,
                   const ByShell *least, double inertia, const HalfCube *total);
/* `total` may reach further. */
void cube_add(const HalfCube *total, const HalfCube *more);
/* Moves the signal that sums of z stand for by this many pixels. */
void cube_move(const Lattice *lattice, const HalfCube *sums, const double shift[3]);
/* The power that two independent sums of z share on each shell, over the noise that a W of 1 would
 * leave within the ball. So W times it is the ratio of signal to noise at known poses. */
ByShell cube_shared_power(const Lattice *lattice, const HalfCube *first, const HalfCube *second);

/* A map's cube is divided by the blur that interpolation gives on average. But every slice meets
 * the origin exactly, so that point holds the plain sum of the signal. These change it from the
 * divided value to the sum, and back. */
void cube_origin_to_sum(const HalfCube *map);
void cube_origin_from_sum(const HalfCube *map);

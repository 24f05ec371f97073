/* Between sums of slices, a signal in real space, and the half cube that slices are taken from. */
#pragma once
#include "common/core/transfer/transform.h"
#include "common/likelihood/model/lattice.h"

/* A shell is taken to have at least this ratio of signal to noise, so that it can still grow. */
#define LEAST_SHELL_SNR 0.01

/* It holds one signal, with its centre in the first pixel. A narrow band has coarse voxels. It
 * starts zeroed but for its lattice. */
typedef struct {
    const Lattice *lattice;
    Transform transform;
    double voxel; /* in the data's pixels */
} Gridding;

/* Makes it fine enough for a half cube of this reach. With `padded` it has the data's own pixels.
 */
MUST_CHECK bool gridding_shape(Gridding *gridding, int reach);
/* Frees its memory. It may be shaped again. */
void gridding_release(Gridding *gridding);
/* Sets the signal to `scale` times z / (W + damping), from the total of some sums of one reach, and
 * keeps what is within the ball. */
void gridding_solve(const Gridding *gridding, const HalfCube *sums, int count,
                    const ByShell *damping, double scale);
/* The same for stored slices, with the correction that released results have. It keeps all. */
void gridding_solve_slices(const Gridding *gridding, const HalfCube *sums, int count,
                           const ByShell *damping, double scale);
/* Keeps what is within the ball. */
void gridding_cut(const Gridding *gridding);
/* Multiplies each shell of the signal. */
void gridding_filter(const Gridding *gridding, const ByShell *gain);

/* Copy the signal from and to a grid with the gridding's voxels. */
void gridding_take(const Gridding *gridding, const Grid *signal);
void gridding_give(const Gridding *gridding, Grid *signal);
/* The same for a map. Giving one loses the signal. */
void gridding_take_map(const Gridding *gridding, const HalfCube *map);
void gridding_give_map(const Gridding *gridding, const HalfCube *map);
/* The gradient by the signal, from residuals. */
void gridding_take_gradient(const Gridding *gridding, const HalfCube *residuals);

/* 1 up to the band, and 0 from one shell past it. */
ByShell shells_within(int band);

/* Between sums of slices, a map in real space, and the half cube that slices are taken from. */
#pragma once
#include "common/core/transfer/transform.h"
#include "common/likelihood/slices/slice_sums.h"

/* It holds one map, in the first array of its transform. A narrow band has coarse voxels. It starts
 * zeroed but for its lattice. */
typedef struct {
    const Lattice *lattice;
    Transform transform;
    double voxel; /* in the data's pixels */
} Gridder;

/* Makes it fine enough for a half cube of this reach. */
MUST_CHECK bool gridder_shape(Gridder *gridder, int reach);
/* The same with the data's own pixels. */
MUST_CHECK bool gridder_shape_fully(Gridder *gridder);

/* Sets the map to `contrast` times z / (W + damping) within its ball. */
void gridder_solve(const Gridder *gridder, SliceSums sums, const ByShell *damping, double contrast);
/* Multiplies each shell of the map. */
void gridder_filter(const Gridder *gridder, const ByShell *gain);
/* Copy the map from and to a grid with the gridder's voxels. */
void gridder_take(const Gridder *gridder, const Grid *map);
void gridder_give(const Gridder *gridder, Grid *map);
/* Copies the map to a coarser gridder, by Fourier cropping. */
void gridder_resample(const Gridder *fine, const Gridder *coarse);
/* Fills a half cube from the map, which is lost. */
void gridder_to_slices(const Gridder *gridder, const HalfCube *cube);

/* 1 up to the band, and 0 from one shell past it. */
ByShell low_pass_at(int band);

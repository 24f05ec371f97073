/* How much a typical slice of a map stands out of the noise. `weight` is the mean W on each shell.
 */
#pragma once
#include "common/likelihood/slices/lattice.h"

typedef struct {
    double total;
    ByShell
        of_pose; /* up to each shell: the part that changes with the rotation, and so reveals it */
} SliceEnergy;

SliceEnergy slice_energy(const Lattice *lattice, const HalfCube *map, int band,
                         const ByShell *weight);
/* Fails if the map has no energy. */
MUST_CHECK bool scale_to_energy(const Lattice *lattice, const HalfCube *map, int band,
                                const ByShell *weight, double energy);

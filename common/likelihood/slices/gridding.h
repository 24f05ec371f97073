/* From a map in real space to the half cube that slices are taken from. */
#pragma once
#include "common/likelihood/slices/lattice.h"

/* Each shell is multiplied by the gain, unless that is NULL. */
MUST_CHECK bool slices_of_map(const Lattice *lattice, const Grid *map, const ByShell *gain,
                              const HalfCube *cube);

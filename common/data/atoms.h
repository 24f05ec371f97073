/* An atomic model, as far as a start needs it. */
#pragma once
#include "common/core/base/grid.h"

/* A zeroed Atoms is empty. Hydrogens are not among them, and the others weigh about the same. */
typedef struct {
    Buffer places; /* three coordinates each, in angstroms */
    size_t count;
} Atoms;

MUST_CHECK bool atoms_add(Atoms *atoms, const double place[3]);
/* Adds them to a volume with this pixel size, about their mean place, which `centre` gets. Gives
 * the share that lies beyond `radius` pixels of it. */
double atoms_draw(const Atoms *atoms, double pixel_size, double radius, const Grid *map,
                  double centre[3]);

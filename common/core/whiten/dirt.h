/* The parts of a field that are not copies in ice: crystals, gold, carbon film and blank borders.
 *
 * Copies are many and dirt is rare. So the field is cut into cells that can each hold a few copies,
 * and dirt is what stands far beyond the extremes of most cells, in its level or in its grain. */
#pragma once
#include "common/core/setup/setup.h"

/* It starts zeroed, and serves one field after another. */
typedef struct {
    int block;    /* the side, in pixels, that each point of these grids stands for */
    Grid clean;   /* from 1 down to 0 on dirt */
    Grid level;   /* of the clean surroundings */
    double share; /* of the field that is dirt */
    Buffer room;
} Dirt;

/* Finds it, and fades it into the level of its surroundings. */
MUST_CHECK bool dirt_remove(Dirt *dirt, const Setup *setup, const Grid *field);
/* Adds white noise there, so that the whitened field has the same noise everywhere. */
void dirt_fill(const Dirt *dirt, const Patches *field);

/* The parts of a field that are not copies in ice: crystals, gold and carbon film.
 *
 * Copies are many and dirt is rare. So dirt is what stands far beyond the spots that copies make
 * or, where copies are too faint to make any, far beyond the extremes of most of the field. */
#pragma once
#include "common/core/geometry/patches.h"
#include "common/core/measure/maxima.h"
#include "common/core/whiten/blocks.h"

/* Bright, rare spots may be dirt among faint copies, or the copies themselves. The cautious rule
 * spares them, and the firm one does not. */
typedef enum { DIRT_KEPT, DIRT_CAUTIOUS, DIRT_FIRM } DirtRule;

/* It starts zeroed, and serves one field after another. */
typedef struct {
    const Blocks *blocks;
    float *clean; /* from 1 down to 0 on dirt */
    float *level; /* of the clean surroundings */
    float *oddness, *values, *spare;
    Maxima spots;
    float least_spot, spot; /* the usual height of a copy's spot; 0 if none is known */
    double share;           /* of the field that is dirt */
    bool is_in_doubt;       /* bright spots were spared, though faint copies may lie about them */
} Dirt;

/* Finds it in the field's blocks, and fades it into the level of its surroundings, also in the
 * blocks. Only their first array is still needed afterwards. Copies are
 * known to make spots at least as high as `least_spot`, which may be 0. */
MUST_CHECK bool dirt_remove(Dirt *dirt, const Blocks *blocks, DirtRule rule, double least_spot,
                            const Grid *field);
/* Adds white noise there, so that the whitened field has the same noise everywhere. */
void dirt_fill(const Dirt *dirt, const Patches *field);

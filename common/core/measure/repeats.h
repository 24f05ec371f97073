/* Finds the items that show the same pixels as an earlier one: under any name, at another level or
 * gain, turned by right angles, or cut a few pixels aside.
 *
 * Noise is a fingerprint. The sharpest points near an item's middle are its landmarks, and the
 * noise round each gives a key. Two keys that were seen before make a repeat. */
#pragma once
#include "common/core/base/grid.h"

/* It starts zeroed. Its size is fixed, so a key is forgotten after about 250,000 more items. */
typedef struct {
    uint32_t *keys;
    Pool pool;
} Repeats;

/* Also remembers the item, whose values are finite. `radius` is that of a copy. Only items of the
 * same `kind` can repeat each other. */
MUST_CHECK bool repeats_check(Repeats *repeats, const Grid *item, double radius, uint64_t kind,
                              bool *is_repeat);

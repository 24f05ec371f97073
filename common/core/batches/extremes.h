/* The pixels and items that stand out. Products of many pixels give them a weight far above their
 * number. */
#pragma once
#include "common/core/geometry/patches.h"

typedef struct {
    double highest; /* of the pixels' sizes */
    double plateau; /* the largest size that two neighbours both reach */
    /* An item's loudness is its mean square or, for a field, the square of its plateau. Tiles are
     * not counted. */
    double items, loudness, loudest;
    int64_t highest_item, loudest_item;
} Extremes;

void extremes_measure(Extremes *extremes, const Patches *patches, bool are_fields);
void extremes_add(Extremes *total, const Extremes *more);
/* False, with the cause and the remedy as the message, for a hot pixel or an outlying item. */
MUST_CHECK bool extremes_check(const Extremes *extremes);

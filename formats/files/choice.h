/* Chooses among the named arrays of one file. */
#pragma once
#include "formats/files/raster.h"

/* It starts zeroed but for the raster. */
typedef struct {
    const Raster *raster;
    int count, best_fitness, best_count, chosen; /* `chosen` counts the arrays offered, from 0 */
    char chosen_name[128], listing[MESSAGE_SIZE / 2];
} ArrayChoice;

/* `image_side` is the shorter side of its images; 0 for an array that holds no images or volumes.
 */
void choice_offer(ArrayChoice *choice, const char *name, int64_t image_side);
/* Fails, with a list of the arrays, unless exactly one can be meant. */
MUST_CHECK bool choice_conclude(const ArrayChoice *choice);

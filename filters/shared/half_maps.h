/* The two halves of a result, from a stream or from a user's files. These routines end the filter
 * when something is wrong. */
#pragma once
#include "filters/shared/stage.h"

typedef struct {
    Reader reader;
    Header header;
    Average *averages; /* one for each class */
    Pool pool;
} HalfMaps;

/* Takes a stream of average-aligned, or two arrays. `pixel_size` is the user's, or 0. */
void half_maps_read(HalfMaps *maps, const Command *command, double pixel_size);
void half_maps_free(HalfMaps *maps);

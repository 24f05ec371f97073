/* The two halves of a result, from a stream or from a user's files. These routines end the filter
 * when something is wrong. */
#pragma once
#include "filters/shared/stage.h"
#include "formats/files/array_writer.h"

typedef struct {
    Reader reader;
    Header header;
    Average *averages; /* one for each class */
    int stored_side;   /* of the halves, where they came from */
    Pool pool;
} HalfMaps;

/* Takes a stream of average-aligned, or two arrays. `pixel_size` is the user's, or 0. */
void half_maps_read(HalfMaps *maps, const Command *command, double pixel_size);
void half_maps_write_mask(const HalfMaps *maps, const Grid *mask, ArrayWriter *writer);
void half_maps_free(HalfMaps *maps);

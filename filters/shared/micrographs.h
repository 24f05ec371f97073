/* Users' files of micrographs, one by one. These routines end the filter when something is wrong.
 */
#pragma once
#include "common/defocus/periodogram.h"
#include "formats/files/raster_reader.h"

/* Set the members down to the gap. */
typedef struct {
    RasterOptions reading;
    double pixel_size; /* the user's, or 0 */
    bool are_spectra;
    Shard shard;
    /* Gets each micrograph of the shard, under the name that a table would give it. */
    void (*take)(void *context, const char *name, const Periodogram *periodogram);
    void *context;

    int64_t count; /* of all shards */
    Periodogram periodogram;
    Buffer pixels;
} Micrographs;

/* A micrograph, a stack of them, or a STAR table. */
void micrographs_read(Micrographs *micrographs, const char *path);
void micrographs_free(Micrographs *micrographs);

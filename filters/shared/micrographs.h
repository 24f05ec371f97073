/* Users' files of micrographs, one by one. These routines end the filter when something is wrong.
 */
#pragma once
#include "common/core/whiten/cleaning.h"
#include "common/defocus/periodogram.h"
#include "formats/files/raster_reader.h"

/* Set the members down to the gap. */
typedef struct {
    RasterOptions reading;
    double pixel_size; /* the user's, or 0 */
    Ctf optics;        /* the user's, with NaN for what was not given */
    bool are_spectra, skips_bad;
    Shard shard;
    /* Gets each micrograph of the shard, as ctf_table_add takes it, with its optics. A bad one has
     * no periodogram. It may keep the periodogram, and leave another in its place. */
    void (*take)(void *context, const Facts *micrograph, Periodogram *periodogram);
    void *context;

    int64_t count; /* of all shards */
    Periodogram periodogram;
    Buffer pixels;
    Background background;
    bool is_bad, has_warned_of_size, has_warned_of_optics[3];
} Micrographs;

/* A micrograph, a stack of them, or a STAR table. */
void micrographs_read(Micrographs *micrographs, const char *path);
void micrographs_free(Micrographs *micrographs);

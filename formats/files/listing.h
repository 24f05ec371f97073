/* The particles, micrographs or picks that a STAR table lists. */
#pragma once
#include "formats/files/catalogue.h"
#include "formats/files/optics.h"
#include "formats/files/raster_reader.h"

typedef enum { LISTED_PARTICLE, LISTED_MICROGRAPH, LISTED_PICK } ListedKind;

/* One row. It lasts until the next is read. */
typedef struct {
    ListedKind kind;
    const char *name; /* of its image or micrograph, from the working directory */
    const Star *star; /* at this row */
    Optics optics;
    Raster *raster;
    int64_t index; /* in the raster, from 0 */
    double share;  /* of the table that has been read, or 0 if that is unknown */
    Exposure exposure;
    Facts facts; /* but for the centre of its pose, and its corner */
    /* In the stored pixels: a pick's place, and the shift that centres the copy. */
    double coordinates[3], origin[3];
} Listed;

typedef struct {
    RasterOptions options;
    Catalogue *catalogue; /* of the picks' micrographs */
    bool (*visit)(void *context, const Listed *listed);
    void *context;
    double pixel_size;  /* the user's, which overrides the table's; or 0 */
    bool is_only_table; /* so that its halves are the run's */
    bool reads_spectra; /* the raster of a micrograph is its spectrum, if the row names one */
} ListingOptions;

/* Visits every row, also in the files of coordinates that the table names. A failure gives the
 * line. */
MUST_CHECK bool listing_read(Bytes *bytes, const ListingOptions *options);
/* Fills an empty catalogue from a table of micrographs, whose name must last. */
MUST_CHECK bool listing_read_catalogue(const char *path, Catalogue *catalogue);

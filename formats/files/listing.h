/* The particles or micrographs that one of RELION's STAR tables lists. */
#pragma once
#include "common/core/geometry/patches.h"
#include "formats/files/raster_reader.h"
#include "formats/files/star.h"

enum { OPEN_STACKS = 8, MAX_PATH = 4096 };

/* What an optics group, or a row of an older table, says. Unknown numbers are NaN. */
typedef struct {
    double group, kilovolts, aberration, amplitude_contrast, pixel_size, dim, is_flipped,
        is_premultiplied;
} Optics;

typedef struct {
    char name[MAX_PATH], path[2 * MAX_PATH]; /* as the table has it, and where it was found */
    bool is_open;
    Raster raster;
} Stack;

/* One row. It lasts until the next is read. */
typedef struct {
    Raster *raster;
    int64_t index; /* in the raster, from 0 */
    bool is_micrograph, has_ctf;
    double pixel_size; /* 0 when unknown */
    Facts facts;       /* but for the centre of its pose */
    double origin[3];  /* the shift that centres the copy, in the stored pixels */
} Listed;

/* It starts zeroed but for its first two members. */
typedef struct {
    RasterOptions options;
    Star star;
    Buffer optics;
    size_t optics_count;
    Stack stacks[OPEN_STACKS];
    int64_t rows, table, openings;
    bool has_warned;
    char name[4 * MAX_PATH], parent[4 * MAX_PATH];
} Listing;

/* Clears `*more` at the end. A failure names the line. */
MUST_CHECK bool listing_next(Listing *listing, Listed *listed, bool *more);
void listing_free(Listing *listing);

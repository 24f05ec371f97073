/* Users' arrays to patches: sharded, cut into tiles, checked, shifted in level and binned. */
#pragma once
#include "common/core/geometry/tiling.h"
#include "common/core/measure/repeats.h"
#include "formats/files/raster_reader.h"

typedef struct {
    bool are_fields; /* mtd: items may be cut into tiles */
    double radius;   /* sets the tiles' overlap; 0 when unknown */
    int64_t tile;    /* the side of a tile's core; 0 cuts only large fields */
    int64_t bin;
    double offset;
    bool invert, skip_bad;
    Shard shard;
    int64_t skip;
} ImportOptions;

typedef bool PatchSink(void *context, const Patches *patches);

typedef struct {
    ImportOptions options;
    double pixel_size; /* after binning, for the defocus of a tile on a tilted stage */
    PatchSink *emit;
    void *context;
    int64_t numbered, emitted, bad; /* patches so far: of all shards, of this one, and skipped */
    int64_t passed_over;            /* for `skip` */
    int64_t earlier_items;          /* in the arrays before this one */
    int64_t earlier_in_file;        /* those of its own file; zero it before each file */
    uint64_t table_source;          /* of the table whose rows are being imported, or 0 */
    int64_t table_patches;
    Repeats repeats;
    Buffer pixels;
} Importer;

void importer_free(Importer *importer);

/* How many patches this shard gets from the raster, if it is the only one; 0 when unknown. */
int64_t importer_expected(const Importer *importer, const Raster *raster);
/* Imports the raster's current array. */
MUST_CHECK bool importer_run(Importer *importer, Raster *raster);
/* Imports one item that a table lists. Zero `table_source` and `table_patches` before each table.
 */
MUST_CHECK bool importer_run_item(Importer *importer, Raster *raster, int64_t item,
                                  const Facts *facts);
/* The same for a box of the item, whose sides are multiples of twice the binning. */
MUST_CHECK bool importer_run_cut(Importer *importer, Raster *raster, int64_t item, Box box,
                                 const Facts *facts);

/* Reads a user's file of any format a box at a time. Failure messages leave naming the file to the
 * caller. */
#pragma once
#include "formats/files/raster.h"

/* Close it also when opening fails. */
MUST_CHECK bool raster_open(Raster *raster, const char *path, const RasterOptions *options);
/* The same for a zeroed raster whose options are set and whose bytes are open. */
MUST_CHECK bool raster_start(Raster *raster);
/* One that reads an image in memory, from a copy. The name must last. */
MUST_CHECK bool raster_of_image(Raster *raster, const char *name, const Grid *image);
void raster_close(Raster *raster);

/* Call it before the first read unless whole items will be read in order. */
MUST_CHECK bool raster_allow_any_order(Raster *raster);
/* Reads a box of up to `*count` items; `*count` is lowered at the end of the stack. */
MUST_CHECK bool raster_read(Raster *raster, int64_t first, int64_t *count, Box box, float *values);
/* Past the edge of an item, the box gets its mirror image, which keeps the level and the noise
 * even. */
MUST_CHECK bool raster_read_mirrored(Raster *raster, int64_t item, Box box, float *values);
/* Checks the end of the file. If another array follows, `*more` is set and the raster is that one.
 */
MUST_CHECK bool raster_next(Raster *raster, bool *more);

/* The first image or volume of a file, all finite. The pool owns its values. */
MUST_CHECK bool load_grid(const char *path, RasterOptions options, Pool *pool, Grid *grid,
                          double *pixel_size);
/* The same, with its origin in angstroms. */
MUST_CHECK bool load_grid_and_origin(const char *path, RasterOptions options, Pool *pool,
                                     Grid *grid, double *pixel_size, double origin[3]);

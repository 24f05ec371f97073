/* Reads a raster at another size of pixel, so that optics groups of different sizes can be joined.
 */
#pragma once
#include "formats/files/raster.h"

#define MOST_STEP 3.0

/* Each new pixel spans `step` of the stored ones. With a `side`, an item gets that side and keeps
 * its middle; with 0, it keeps its first pixel and its extent. */
void raster_rescale(Raster *raster, double step, int side);
void raster_as_stored(Raster *raster);
/* As raster_read, for one item, which must be readable in any order. */
MUST_CHECK bool raster_read_rescaled(Raster *raster, int64_t item, Box box, float *values);

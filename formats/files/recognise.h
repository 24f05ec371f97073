/* Tells a file's format by its first bytes, and has its header parsed. */
#pragma once
#include "formats/files/raster.h"

MUST_CHECK bool raster_check_raw_shape(const RasterOptions *options);
MUST_CHECK bool raster_parse_header(Raster *raster, int64_t offset);
/* Whether these bytes begin an array that can follow another in one file. */
bool starts_another_array(const unsigned char head[PEEK_SIZE]);
/* RELION goes by the name. */
bool names_tiff(const char *name);

/* The pixels of one directory of a TIFF file. */
#pragma once
#include "formats/files/parsers.h"

#include <tiffio.h>

/* Sends libtiff's errors to the failure message, and forgets earlier ones. */
void tiff_catch_errors(void);
bool tiff_has_failed(void);
/* Gives false, with a message if libtiff left none. */
bool tiff_unreadable(void);
int tiff_short_tag(TIFF *tiff, uint32_t tag, uint16_t fallback);
uint32_t tiff_long_tag(TIFF *tiff, uint32_t tag);
SampleType tiff_sample_type(TIFF *tiff);
/* Each slice of its depth, and each of its grey planes, becomes a page of the picture. */
MUST_CHECK bool tiff_read_directory(Picture *picture, TIFF *tiff);

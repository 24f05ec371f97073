/* Each parser describes the array that starts at `offset`, whose first bytes are `head`. */
#pragma once
#include "formats/files/raster.h"

MUST_CHECK bool mrc_parse(Raster *raster, int64_t offset, const unsigned char head[PEEK_SIZE],
                          size_t head_size);
MUST_CHECK bool npy_parse(Raster *raster, int64_t offset, const unsigned char head[PEEK_SIZE],
                          size_t head_size);
MUST_CHECK bool pgm_parse(Raster *raster, int64_t offset);
bool mrc_has_id(const unsigned char head[PEEK_SIZE]);

/* Compressed and textual pictures are decoded to float32 rows in a scratch file. */
typedef struct {
    Raster *raster;
    Output scratch;
    int64_t width, height, pages;
    bool reduced_to_grey;
    Buffer row;
} Picture;

typedef bool Decoder(Picture *picture);
MUST_CHECK bool picture_decode(Raster *raster, Decoder *decode);
/* Starts a page; all pages must have one size. */
MUST_CHECK bool picture_add_page(Picture *picture, int64_t width, int64_t height);
/* Adds a row of interleaved channels: grey, grey and alpha, RGB, or RGBA. */
MUST_CHECK bool picture_add_row(Picture *picture, SampleType type, int channels,
                                const void *samples);

MUST_CHECK bool png_decode(Picture *picture);
MUST_CHECK bool jpeg_decode(Picture *picture);
MUST_CHECK bool tiff_decode(Picture *picture);

static const int STORED_IN_ORDER[4] = {0, 1, 2, 3};

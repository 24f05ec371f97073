/* Each parser describes the array that starts at `offset`, whose first bytes are `head`. */
#pragma once
#include "formats/files/raster.h"

MUST_CHECK bool mrc_parse(Raster *raster, int64_t offset, const unsigned char head[PEEK_SIZE],
                          size_t head_size);
MUST_CHECK bool npy_parse(Raster *raster, int64_t offset, const unsigned char head[PEEK_SIZE],
                          size_t head_size);
/* Sets the text of the dictionary, and the offset of the data. */
MUST_CHECK bool npy_read_header(Bytes *bytes, int64_t offset, Buffer *header, int64_t *start);
/* The text after `'key':`, or NULL. */
const char *npy_value_of(const char *header, const char *key);
MUST_CHECK bool pgm_parse(Raster *raster, int64_t offset);
bool mrc_has_id(const unsigned char head[PEEK_SIZE]);
/* These formats have no magic number, so they are known by a header that makes sense. */
bool is_em(const unsigned char head[PEEK_SIZE]);
MUST_CHECK bool em_parse(Raster *raster, int64_t offset, const unsigned char head[PEEK_SIZE]);
bool is_spider(const unsigned char head[PEEK_SIZE]);
MUST_CHECK bool spider_parse(Raster *raster, int64_t offset, const unsigned char head[PEEK_SIZE]);
/* These take one array out of a spooled file, into a scratch file. */
MUST_CHECK bool npz_parse(Raster *raster);
MUST_CHECK bool mat_parse(Raster *raster);

/* Compressed and textual pictures are decoded to float32 rows in a scratch file. */
typedef struct {
    Raster *raster;
    Output scratch;
    int64_t width, height, pages;
    int64_t depth;  /* pages in a volume, if the file holds several volumes */
    int64_t offset; /* of the picture that is next; a decoder moves it past its own */
    bool reduced_to_grey,
        lies_in_place; /* the second if the decoder has described the raster itself */
    Buffer row;
} Picture;

typedef bool Decoder(Picture *picture);
/* That of the picture that starts with these bytes, or NULL. */
Decoder *picture_decoder(const unsigned char head[PEEK_SIZE]);
/* Also decodes any pictures that were joined on after the first. */
MUST_CHECK bool picture_decode(Raster *raster, Decoder *decode);
/* Starts a page; all pages must have one size. */
MUST_CHECK bool picture_add_page(Picture *picture, int64_t width, int64_t height);
/* Adds a row of interleaved channels: grey, grey and alpha, RGB, or RGBA. */
MUST_CHECK bool picture_add_row(Picture *picture, SampleType type, int channels,
                                const void *samples);

/* Gives the raster the shape of the pages. */
void picture_set_extents(const Picture *picture);

MUST_CHECK bool png_decode(Picture *picture);
MUST_CHECK bool jpeg_decode(Picture *picture);
MUST_CHECK bool tiff_decode(Picture *picture);

static const int STORED_IN_ORDER[4] = {0, 1, 2, 3};

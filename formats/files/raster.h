/* A user's file of any format as a stack of images or volumes, read a box at a time.
 * The format is recognised by content. Failure messages leave naming the file to the caller. */
#pragma once
#include "common/cli/options.h"
#include "formats/files/bytes.h"
#include "formats/files/samples.h"

enum { BYTES_AUTO, BYTES_SIGNED, BYTES_UNSIGNED };

typedef struct {
    int dim;               /* 2 or 3; 0 guesses */
    bool prefer_volume;    /* the guess for three axes; otherwise only a cube is a volume */
    const char *raw_shape; /* float32 with no header, such as "64x64"; slowest axis first */
    int byte_sign;         /* of MRC mode 0 */
} RasterOptions;

Option raw_option(RasterOptions *options);
Option bytes_option(RasterOptions *options);

#define UNKNOWN_EXTENT (-1)

typedef struct {
    RasterOptions options;
    Bytes bytes;
    /* Set by each format's parser. Axes are x, y, z and items; strides count samples. */
    int rank;
    int64_t extent[4], stride[4];
    SampleType type;
    int64_t start; /* the offset of the first sample */
    double pixel_size;

    int dim, size[3];
    int64_t items; /* UNKNOWN_EXTENT for raw data in a pipe */
    Buffer stored, unordered;
} Raster;

MUST_CHECK bool raster_check_raw_shape(const RasterOptions *options);
/* Close it also when opening fails. */
MUST_CHECK bool raster_open(Raster *raster, const char *path, const RasterOptions *options);
void raster_close(Raster *raster);

/* Call it before the first read unless whole items will be read in order. */
MUST_CHECK bool raster_allow_any_order(Raster *raster);
/* Reads a box of up to `*count` items; `*count` is lowered at the end of the stack. */
MUST_CHECK bool raster_read(Raster *raster, int64_t first, int64_t *count, Box box, float *values);
/* Checks the end of the file. If another array follows, `*more` is set and the raster is that one.
 */
MUST_CHECK bool raster_next(Raster *raster, bool *more);

/* The first image or volume of a file, all finite. The pool owns its values. */
MUST_CHECK bool load_grid(const char *path, RasterOptions options, Pool *pool, Grid *grid,
                          double *pixel_size);

/* For the parsers. Sets strides for axes that are stored in this order, fastest first. */
MUST_CHECK bool raster_set_strides(Raster *raster, const int order[4]);
/* The offset after the last sample. */
int64_t raster_end(const Raster *raster);
MUST_CHECK bool raster_parse_header(Raster *raster, int64_t offset);
/* Whether these bytes begin an array that can follow another in one file. */
bool starts_another_array(const unsigned char head[PEEK_SIZE]);

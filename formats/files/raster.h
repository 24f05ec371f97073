/* Where the samples of a stack of images or volumes lie in a user's file. */
#pragma once
#include "common/core/base/grid.h"
#include "formats/files/bytes.h"
#include "formats/files/samples.h"

enum { BYTES_AUTO, BYTES_SIGNED, BYTES_UNSIGNED };

typedef struct {
    int dim;               /* 2 or 3; 0 guesses */
    bool prefer_volume;    /* the guess for three axes; otherwise only a cube is a volume */
    const char *raw_shape; /* float32 with no header, such as "64x64"; slowest axis first */
    int byte_sign;         /* of MRC mode 0 */
    const char *array; /* which of a file's several arrays; NULL takes the one that can be meant */
    int most_side;     /* of a grid that is loaded whole, or 0 */
    bool is_tiled;     /* items may have more pixels than a patch */
} RasterOptions;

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
    double origin[3]; /* in angstroms: where a viewer puts the first pixel */
    int stated_dim;   /* what the format says that the items are; 0 if it cannot tell */
    int hinted_dim;   /* the same from a header field that is often wrong */
    bool fills_file;  /* whatever follows the samples belongs to them */
    bool is_table;    /* a STAR file, or one that was translated; it holds no samples */

    int dim, size[3];
    int64_t items; /* UNKNOWN_EXTENT for raw data in a pipe */
    Buffer stored, unordered;

    /* If it is read at another size of pixel, pixel i lies at first + i step among the stored ones.
     */
    double step, first[3]; /* a step of 0 reads it as it is stored */
    int stored_size[3];
} Raster;

/* Sets strides for axes that are stored in this order, fastest first. */
MUST_CHECK bool raster_set_strides(Raster *raster, const int order[4]);
/* The offset after the last sample. */
int64_t raster_end(const Raster *raster);
/* The offset of a sample. */
int64_t raster_offset(const Raster *raster, int64_t sample);

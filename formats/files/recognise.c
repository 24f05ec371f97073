#include "formats/files/recognise.h"

#include "common/base/limits.h"
#include "common/base/text.h"
#include "formats/files/parsers.h"

#include <ctype.h>
#include <string.h>

#define MAGIC(text) text, sizeof(text) - 1

static const struct {
    const char *magic;
    size_t length;
    Decoder *decode;
    const char *advice;
} FORMATS[] = {
    {MAGIC("\x89PNG\r\n"), png_decode, NULL},
    {MAGIC("\xff\xd8\xff"), jpeg_decode, NULL},
    {MAGIC("II*\0"), tiff_decode, NULL},
    {MAGIC("MM\0*"), tiff_decode, NULL},
    {MAGIC("II+\0"), tiff_decode, NULL},
    {MAGIC("MM\0+"), tiff_decode, NULL},
    {MAGIC("BZh"), NULL, "it is compressed with bzip2; pipe it through bzip2 -dc"},
    {MAGIC("\3757zXZ"), NULL, "it is compressed with xz; pipe it through xz -dc"},
    {MAGIC("\x28\xb5\x2f\xfd"), NULL, "it is compressed with zstd; pipe it through zstd -dc"},
    {MAGIC("\x1f\x8b\x08"), NULL, "it is compressed with gzip twice; pipe it through gzip -dc"},
    {MAGIC("PK\3\4"), NULL, "it is an npz or zip archive; get the NPY file out with unzip -p"},
    {MAGIC("\x89HDF"), NULL, "it is an HDF5 file; save the dataset as NPY or MRC, say with h5py"},
    {MAGIC("version https://git-lfs"), NULL, "it is a Git LFS pointer; fetch it with git lfs pull"},
    {MAGIC("\x89ORB"), NULL,
     "it is an .orb stream; export-frames turns it into a picture or an array"},
};

static bool is_npy(const unsigned char *head) {
    return memcmp(head, "\x93NUMPY", 6) == 0;
}

static bool is_pgm(const unsigned char *head) {
    return head[0] == 'P' && (head[1] == '2' || head[1] == '5') &&
           (isspace(head[2]) || head[2] == '#');
}

bool starts_another_array(const unsigned char head[PEEK_SIZE]) {
    return is_npy(head) || is_pgm(head) || mrc_has_id(head);
}

static bool parse_raw_shape(Raster *raster) {
    const char *shape = raster->options.raw_shape;
    int64_t sides[4];
    int count = 0;
    for (const char *next = shape;; next++) {
        char word[32];
        size_t length = strcspn(next, "x,X");
        snprintf(word, sizeof word, "%.*s", (int)length, next);
        if (count == 4 || !text_to_integer(word, &sides[count]) || sides[count++] < 1)
            return FAIL("--raw takes a shape such as 64x64 or 32x32x32, not '%s'", shape);
        if (!*(next += length))
            break;
    }
    int dim = raster->options.dim ? raster->options.dim : max_int(2, min_int(count, 3));
    if (count > 1 && count != dim && count != dim + 1)
        return FAIL("--raw %s does not describe %d-D data", shape, dim);
    raster->options.dim = dim;
    raster->rank = max_int(dim, count);
    raster->type = FLOAT32_SAMPLES;
    for (int axis = 0; axis < raster->rank; axis++)
        raster->extent[axis] = sides[max_int(0, count - 1 - axis)];
    if (!raster_set_strides(raster, STORED_IN_ORDER))
        return false;
    if (count <= dim)
        raster->extent[3] = UNKNOWN_EXTENT;
    return true;
}

bool raster_parse_header(Raster *raster, int64_t offset) {
    if (raster->options.raw_shape && offset == 0)
        return parse_raw_shape(raster);
    unsigned char head[PEEK_SIZE];
    size_t size;
    if (!bytes_peek(&raster->bytes, offset, head, &size))
        return false;
    if (size == 0)
        return FAIL("the file is empty: expected a header, found 0 bytes");
    if (is_npy(head))
        return npy_parse(raster, offset, head, size);
    if (is_pgm(head))
        return pgm_parse(raster, offset);
    for (size_t i = 0; i < sizeof FORMATS / sizeof *FORMATS && offset == 0; i++) {
        if (memcmp(head, FORMATS[i].magic, FORMATS[i].length) != 0)
            continue;
        if (FORMATS[i].advice)
            return FAIL("%s", FORMATS[i].advice);
        return bytes_spool(&raster->bytes) && picture_decode(raster, FORMATS[i].decode);
    }
    return mrc_parse(raster, offset, head, size);
}

bool raster_check_raw_shape(const RasterOptions *options) {
    Raster raster = {.options = *options};
    return !options->raw_shape || parse_raw_shape(&raster);
}

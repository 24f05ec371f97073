#include "formats/files/recognise.h"

#include "common/core/base/limits.h"
#include "common/core/base/text.h"
#include "formats/files/parsers.h"
#include "formats/files/pick_files.h"

#include <ctype.h>
#include <string.h>

#define MAGIC(text) text, sizeof(text) - 1

static const struct {
    const char *magic;
    size_t length;
    bool (*parse)(Raster *raster);
    const char *advice;
} FORMATS[] = {
    {MAGIC("PK\3\4"), npz_parse, NULL},
    {MAGIC("MATLAB "), mat_parse, NULL},
    {MAGIC("BZh"), NULL, "it is compressed with bzip2; pipe it through bzip2 -dc"},
    {MAGIC("\3757zXZ"), NULL, "it is compressed with xz; pipe it through xz -dc"},
    {MAGIC("\x28\xb5\x2f\xfd"), NULL, "it is compressed with zstd; pipe it through zstd -dc"},
    {MAGIC("\x1f\x8b\x08"), NULL, "it is compressed with gzip twice; pipe it through gzip -dc"},
    {MAGIC("\x89HDF"), NULL,
     "it is an HDF5 file; save a dataset as NPY, in Python by numpy.save('out.npy', "
     "h5py.File(FILE)[NAME])"},
    {MAGIC("version https://git-lfs"), NULL, "it is a Git LFS pointer; fetch it with git lfs pull"},
    {MAGIC("\x95"
           "CSDAT"),
     NULL,
     "it is a compressed table of cryoSPARC's; save it in the NumPy format with cryosparc-tools"},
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

/* The version, the length in one or two words, and a flag for the byte order. */
static int digital_micrograph_version(const unsigned char *head) {
    uint64_t version = read_unsigned(head, 4, true);
    return (version == 3 || version == 4) &&
                   read_unsigned(head + 4 * (version - 1), 4, true) <= 1 &&
                   read_unsigned(head + 4 * (version - 2), 4, true) > 0
               ? (int)version
               : 0;
}

/* Zero bytes and a byte-order mark are passed over, so that UTF-16 is known too. */
static void text_of_head(const unsigned char *head, size_t size, char text[PEEK_SIZE + 1]) {
    size_t length = 0;
    for (size_t i = 0; i < size; i++)
        if (head[i] && (head[i] < 0x80 || i >= 3))
            text[length++] = (char)head[i];
    text[length] = '\0';
}

/* The first word that is no comment opens a block. */
static bool is_star(const char *text) {
    const char *next = text + strspn(text, " \t\r\n");
    while (*next == '#') {
        next += strcspn(next, "\r\n");
        next += strspn(next, " \t\r\n");
    }
    return strncasecmp(next, "data_", 5) == 0 || (!*next && strlen(text) == PEEK_SIZE);
}

bool starts_another_array(const unsigned char head[PEEK_SIZE]) {
    return is_npy(head) || is_pgm(head) || mrc_has_id(head) || is_em(head) || is_spider(head);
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
    /* A table may list raw files. */
    if (raster->options.raw_shape && offset == 0 &&
        !text_ends_with(raster->bytes.input.name, ".star"))
        return parse_raw_shape(raster);
    unsigned char head[PEEK_SIZE];
    size_t size;
    if (!bytes_peek(&raster->bytes, offset, head, &size))
        return false;
    char text[PEEK_SIZE + 1];
    text_of_head(head, size, text);
    Translator *translate =
        offset == 0 ? translator_of_picks(raster->bytes.input.name, text) : NULL;
    if (size == 0 && !translate)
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
        return bytes_spool(&raster->bytes) && FORMATS[i].parse(raster);
    }
    if (offset == 0 && picture_decoder(head))
        return bytes_spool(&raster->bytes) && picture_decode(raster, picture_decoder(head));
    if (mrc_has_id(head))
        return mrc_parse(raster, offset, head, size);
    if (is_em(head))
        return em_parse(raster, offset, head);
    if (is_spider(head))
        return spider_parse(raster, offset, head);
    if (digital_micrograph_version(head))
        return FAIL("it is a DM%d file of DigitalMicrograph; convert it with IMOD's dm2mrc",
                    digital_micrograph_version(head));
    if ((raster->is_table = translate || is_star(text)))
        return !translate || translate(&raster->bytes);
    return mrc_parse(raster, offset, head, size);
}

bool raster_check_raw_shape(const RasterOptions *options) {
    Raster raster = {.options = *options};
    return !options->raw_shape || parse_raw_shape(&raster);
}

bool names_tiff(const char *name) {
    return text_ends_with(name, ".tif") || text_ends_with(name, ".tiff");
}

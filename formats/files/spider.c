/* SPIDER: a header of floats, in whole rows. In a stack, each item has a header of its own too. */
#include "common/core/base/limits.h"
#include "formats/files/parsers.h"

enum {
    SLICES = 0,
    ROWS = 1,
    FORM = 4,
    COLUMNS = 11,
    HEADER_ROWS = 12,
    HEADER_BYTES = 21,
    ROW_BYTES = 22,
    STACK = 23,
    ITEMS = 25,
    PIXEL_SIZE = 37
};

static double word(const unsigned char *head, bool big_endian, int index) {
    float value;
    samples_to_float((SampleType){'f', 32, big_endian}, head, (size_t)index, 1, &value);
    return value;
}

static bool is_count(double value) {
    return value >= 1 && value <= 4.0 * MAX_SIDE && value == floor(value);
}

static bool makes_sense(const unsigned char *head, bool big) {
    return is_count(fabs(word(head, big, SLICES))) && is_count(word(head, big, ROWS)) &&
           is_count(word(head, big, COLUMNS)) && is_count(word(head, big, HEADER_ROWS)) &&
           is_count(word(head, big, HEADER_BYTES)) &&
           word(head, big, ROW_BYTES) == 4 * word(head, big, COLUMNS) &&
           word(head, big, HEADER_BYTES) ==
               word(head, big, HEADER_ROWS) * word(head, big, ROW_BYTES);
}

bool is_spider(const unsigned char head[PEEK_SIZE]) {
    return makes_sense(head, false) || makes_sense(head, true);
}

bool spider_parse(Raster *raster, int64_t offset, const unsigned char head[PEEK_SIZE]) {
    bool big = !makes_sense(head, false), is_stack = word(head, big, STACK) > 0;
    if (word(head, big, FORM) != 1 && word(head, big, FORM) != 3)
        return FAIL("SPIDER form %g is not a real image or volume", word(head, big, FORM));
    if (word(head, big, STACK) < 0)
        return FAIL("it is an indexed SPIDER stack; copy it to a plain stack with SPIDER's CP");
    if (is_stack && !is_count(word(head, big, ITEMS)))
        return FAIL("the SPIDER stack holds no items");
    int64_t header_bytes = (int64_t)word(head, big, HEADER_BYTES);
    raster->type = (SampleType){'f', 32, big};
    raster->rank = 4;
    raster->extent[0] = (int64_t)word(head, big, COLUMNS);
    raster->extent[1] = (int64_t)word(head, big, ROWS);
    raster->extent[2] = (int64_t)fabs(word(head, big, SLICES));
    raster->extent[3] = is_stack ? (int64_t)word(head, big, ITEMS) : 1;
    raster->stated_dim = raster->extent[2] > 1 ? 3 : 2;
    raster->start = offset + (is_stack ? 2 : 1) * header_bytes;
    double pixel_size = word(head, big, PIXEL_SIZE);
    raster->pixel_size = pixel_size > 1e-3 && pixel_size < 1e6 ? pixel_size : 0;
    if (!raster_set_strides(raster, STORED_IN_ORDER))
        return false;
    raster->stride[3] += header_bytes / 4;
    return true;
}

#include "common/cli/report.h"
#include "common/core/base/limits.h"
#include "formats/files/parsers.h"

#include <png.h>
#include <string.h>

typedef struct {
    Bytes *bytes;
    int64_t offset;
} Source;

static void on_error(png_structp png, png_const_charp message) {
    failure_set("bad PNG file: %s", message);
    png_longjmp(png, 1);
}

/* Most warnings concern profiles and text. Those on the pixels name their chunk. */
static void on_warning(png_structp png, png_const_charp message) {
    if (strncmp(message, "IDAT", 4) == 0)
        warning("%s may be damaged: %s", ((const Source *)png_get_io_ptr(png))->bytes->input.name,
                message);
}

static void on_read(png_structp png, png_bytep data, size_t size) {
    Source *source = png_get_io_ptr(png);
    size_t got;
    if (!bytes_read(source->bytes, source->offset, data, size, &got))
        png_error(png, failure_message());
    if (got < size)
        png_error(png, "it is cut short");
    source->offset += (int64_t)size;
}

static bool read_rows(Picture *picture, png_structp png, png_infop info) {
    png_set_user_limits(png, MAX_SIDE, MAX_SIDE);
    png_read_info(png, info);
    if (!picture_add_page(picture, png_get_image_width(png, info), png_get_image_height(png, info)))
        return false;
    if (png_get_color_type(png, info) == PNG_COLOR_TYPE_PALETTE)
        png_set_palette_to_rgb(png);
    png_set_packing(png);
    int passes = png_set_interlace_handling(png);
    png_read_update_info(png, info);
    /* An interlaced picture is whole only after its last pass, so all its rows are kept. */
    size_t row_bytes = png_get_rowbytes(png, info), step = passes > 1 ? row_bytes : 0;
    Buffer *rows = &picture->raster->stored;
    if (!buffer_reserve(rows, passes > 1 ? (size_t)picture->height : 1, row_bytes))
        return false;
    SampleType type = {'u', png_get_bit_depth(png, info), true};
    for (int pass = 1; pass <= passes; pass++)
        for (int64_t y = 0; y < picture->height; y++) {
            png_bytep row = (png_bytep)rows->data + y * step;
            png_read_row(png, row, NULL);
            if (pass == passes && !picture_add_row(picture, type, png_get_channels(png, info), row))
                return false;
        }
    png_read_end(png, NULL);
    return true;
}

static bool guarded_read(Picture *picture, png_structp png, png_infop info) {
    if (setjmp(png_jmpbuf(png)))
        return false;
    return read_rows(picture, png, info);
}

/* libpng would read only the first frame. The chunk that counts them comes before the pixels. */
static bool check_still(Bytes *bytes, int64_t offset) {
    unsigned char chunk[12];
    size_t got;
    for (offset += 8;; offset += 12 + (int64_t)read_unsigned(chunk, 4, true)) {
        if (!bytes_read(bytes, offset, chunk, sizeof chunk, &got))
            return false;
        if (got < sizeof chunk || memcmp(chunk + 4, "IDAT", 4) == 0)
            return true;
        if (memcmp(chunk + 4, "acTL", 4) == 0 && read_unsigned(chunk + 8, 4, true) > 1)
            return FAIL(
                "it is an animated PNG of %u frames; split it with ffmpeg -i FILE frame%%d.png",
                (unsigned)read_unsigned(chunk + 8, 4, true));
    }
}

bool png_decode(Picture *picture) {
    Source source = {&picture->raster->bytes, picture->offset};
    if (!check_still(source.bytes, source.offset))
        return false;
    png_structp png = png_create_read_struct(PNG_LIBPNG_VER_STRING, NULL, on_error, on_warning);
    png_infop info = png_create_info_struct(png);
    png_set_read_fn(png, &source, on_read);
    bool ok = info ? guarded_read(picture, png, info) : FAIL("out of memory for PNG");
    png_destroy_read_struct(&png, &info, NULL);
    picture->offset = source.offset;
    return ok;
}

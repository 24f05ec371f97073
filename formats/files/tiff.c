#include "common/base/limits.h"
#include "formats/files/parsers.h"

#include <string.h>
#include <tiffio.h>
#include <unistd.h>

/* libtiff has one handler for the whole process, and some of its errors show nowhere else. */
static bool library_failed;

static void on_error(const char *module, const char *format, va_list arguments) {
    (void)module;
    char message[MESSAGE_SIZE / 2];
    vsnprintf(message, sizeof message, format, arguments);
    if (!library_failed)
        failure_set("bad TIFF file: %s", message);
    library_failed = true;
}

static bool unreadable(void) {
    return !library_failed && FAIL("bad TIFF file: its pixels cannot be read");
}

static int short_tag(TIFF *tiff, uint32_t tag, uint16_t fallback) {
    uint16_t value = fallback;
    TIFFGetField(tiff, tag, &value);
    return value;
}

static uint32_t long_tag(TIFF *tiff, uint32_t tag) {
    uint32_t value = 0;
    TIFFGetField(tiff, tag, &value);
    return value;
}

/* Min-is-white: flips the bits of an integer, or the sign of a float. */
static void invert_samples(SampleType type, unsigned char *bytes, size_t size) {
    size_t width = (size_t)type.bits / 8;
    for (size_t i = 0; i < size; i++)
        bytes[i] ^= type.kind != 'f' ? 0xff : i % width == width - 1 ? 0x80 : 0;
}

/* Reads the row of tiles that starts at y into `band`. */
static bool read_tiles(Picture *picture, TIFF *tiff, uint32_t y, size_t sample_bytes,
                       unsigned char *band) {
    size_t width = long_tag(tiff, TIFFTAG_TILEWIDTH), height = long_tag(tiff, TIFFTAG_TILELENGTH);
    size_t page_width = (size_t)picture->width;
    Buffer *tile = &picture->raster->unordered;
    if (!buffer_reserve(tile, width * height, sample_bytes))
        return false;
    for (size_t x = 0; x < page_width; x += width) {
        tmsize_t size = (tmsize_t)(width * height * sample_bytes);
        if (TIFFReadEncodedTile(tiff, TIFFComputeTile(tiff, (uint32_t)x, y, 0, 0), tile->data,
                                size) != size)
            return unreadable();
        for (size_t row = 0; row < height; row++)
            memcpy(band + (row * page_width + x) * sample_bytes,
                   (char *)tile->data + row * width * sample_bytes,
                   (x + width < page_width ? width : page_width - x) * sample_bytes);
    }
    return true;
}

static bool read_grey_page(Picture *picture, TIFF *tiff, SampleType type, bool inverted) {
    bool tiled = TIFFIsTiled(tiff);
    size_t sample_bytes = (size_t)type.bits / 8, row_bytes = (size_t)picture->width * sample_bytes;
    uint32_t band_rows = tiled ? long_tag(tiff, TIFFTAG_TILELENGTH) : 1;
    double widest = fmax((double)picture->width, tiled ? long_tag(tiff, TIFFTAG_TILEWIDTH) : 0);
    if (band_rows == 0 || widest * band_rows > MAX_PATCH_PIXELS)
        return FAIL("the TIFF tiles are beyond the limit of %d pixels a row of tiles",
                    MAX_PATCH_PIXELS);
    Buffer *band = &picture->raster->stored;
    if (!buffer_reserve(band, band_rows, row_bytes))
        return false;
    for (uint32_t y = 0; y < picture->height; y++) {
        unsigned char *row = (unsigned char *)band->data + y % band_rows * row_bytes;
        if (tiled && y % band_rows == 0 && !read_tiles(picture, tiff, y, sample_bytes, row))
            return false;
        if (!tiled && TIFFReadScanline(tiff, row, y, 0) < 0)
            return unreadable();
        if (inverted)
            invert_samples(type, row, row_bytes);
        if (!picture_add_row(picture, type, 1, row))
            return false;
    }
    return true;
}

/* Colour, palettes and fewer than 8 bits go through libtiff's conversion to 8-bit RGBA. */
static bool read_colour_page(Picture *picture, TIFF *tiff) {
    uint32_t width = (uint32_t)picture->width, height = (uint32_t)picture->height;
    Buffer *page = &picture->raster->stored;
    if (!buffer_reserve(page, (size_t)width * height, sizeof(uint32_t)))
        return false;
    int stored_order = short_tag(tiff, TIFFTAG_ORIENTATION, ORIENTATION_TOPLEFT);
    if (!TIFFReadRGBAImageOriented(tiff, width, height, page->data, stored_order, 1))
        return unreadable();
    for (size_t y = 0; y < height; y++)
        if (!picture_add_row(picture, (SampleType){'u', 8, false}, 4,
                             (uint32_t *)page->data + y * width))
            return false;
    return true;
}

static bool read_page(Picture *picture, TIFF *tiff) {
    int compression = short_tag(tiff, TIFFTAG_COMPRESSION, COMPRESSION_NONE);
    if (!TIFFIsCODECConfigured((uint16_t)compression))
        return FAIL("TIFF compression %d is unknown; convert an EER movie to MRC first",
                    compression);
    if (!picture_add_page(picture, long_tag(tiff, TIFFTAG_IMAGEWIDTH),
                          long_tag(tiff, TIFFTAG_IMAGELENGTH)))
        return false;
    int format = short_tag(tiff, TIFFTAG_SAMPLEFORMAT, SAMPLEFORMAT_UINT);
    if (format > SAMPLEFORMAT_VOID)
        return FAIL("the TIFF samples are complex numbers");
    SampleType type = {"uuifu"[format], short_tag(tiff, TIFFTAG_BITSPERSAMPLE, 1), false};
    int photometric = short_tag(tiff, TIFFTAG_PHOTOMETRIC, PHOTOMETRIC_MINISBLACK);
    if (short_tag(tiff, TIFFTAG_SAMPLESPERPIXEL, 1) == 1 && photometric <= PHOTOMETRIC_MINISBLACK &&
        sample_type_is_known(type))
        return read_grey_page(picture, tiff, type, photometric == PHOTOMETRIC_MINISWHITE);
    return read_colour_page(picture, tiff);
}

bool tiff_decode(Picture *picture) {
    library_failed = false;
    TIFFSetErrorHandler(on_error);
    TIFFSetWarningHandler(NULL); /* microscopes add tags that libtiff does not know */
    int descriptor = dup(picture->raster->bytes.input.descriptor);
    lseek(descriptor, 0, SEEK_SET);
    TIFF *tiff = TIFFFdOpen(descriptor, "TIFF", "rm");
    if (!tiff) {
        close(descriptor);
        return unreadable();
    }
    bool ok = read_page(picture, tiff);
    while (ok && !TIFFLastDirectory(tiff))
        ok = TIFFReadDirectory(tiff) ? read_page(picture, tiff) : unreadable();
    TIFFClose(tiff);
    return ok && !library_failed;
}

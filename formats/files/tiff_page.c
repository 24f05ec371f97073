#include "formats/files/tiff_page.h"

#include "common/core/base/limits.h"

#include <string.h>

/* libtiff has one handler for the whole process, and some of its errors show nowhere else. */
static bool library_failed;

static void on_error(const char *module, const char *format, va_list arguments) {
    if (module && strcmp(module, "_TIFFVSetField") == 0)
        return; /* a tag with a bad value, which is then left out */
    char message[MESSAGE_SIZE / 2];
    vsnprintf(message, sizeof message, format, arguments);
    if (!library_failed)
        failure_set("bad TIFF file: %s", message);
    library_failed = true;
}

/* Microscopes add tags that libtiff does not know, so warnings on a directory are passed over. A
 * decoder's warning means that it has made up pixels. */
static void on_warning(const char *module, const char *format, va_list arguments) {
    bool is_of_decoder =
        module && (strcmp(module, "JPEGLib") == 0 || strcmp(module, "LibJpeg") == 0 ||
                   strstr(module, "Decode") != NULL);
    bool is_harmless = strstr(format, "Old-style") || strstr(format, "exceeds expected") ||
                       strstr(format, "progressive");
    if (is_of_decoder && !is_harmless)
        on_error(module, format, arguments);
}

bool tiff_unreadable(void) {
    return !library_failed && FAIL("bad TIFF file: its pixels cannot be read");
}

int tiff_short_tag(TIFF *tiff, uint32_t tag, uint16_t fallback) {
    uint16_t value = fallback;
    TIFFGetField(tiff, tag, &value);
    return value;
}

uint32_t tiff_long_tag(TIFF *tiff, uint32_t tag) {
    uint32_t value = 0;
    TIFFGetField(tiff, tag, &value);
    return value;
}

void tiff_catch_errors(void) {
    library_failed = false;
    TIFFSetErrorHandler(on_error);
    TIFFSetWarningHandler(on_warning);
}

bool tiff_has_failed(void) {
    return library_failed;
}

SampleType tiff_sample_type(TIFF *tiff) {
    return (SampleType){"uuifu"[tiff_short_tag(tiff, TIFFTAG_SAMPLEFORMAT, SAMPLEFORMAT_UINT) % 5],
                        tiff_short_tag(tiff, TIFFTAG_BITSPERSAMPLE, 1), false};
}

/* One grey image among a directory's planes and slices. */
typedef struct {
    SampleType type;
    bool is_inverted;
    int interleaved, place; /* the samples stored for a pixel, and ours among them */
    uint16_t plane;
    uint32_t slice;
} Layer;

/* libtiff has put whole bytes in our order; other depths are packed with the highest bit first. */
static float sample_at(const Layer *layer, const unsigned char *row, size_t x) {
    size_t index = x * layer->interleaved + layer->place, bits = (size_t)layer->type.bits;
    float value;
    if (layer->type.kind == 'f') {
        samples_to_float(layer->type, row, index, 1, &value);
        return layer->is_inverted ? -value : value;
    }
    uint64_t stored = bits % 8 ? 0 : read_unsigned(row + index * bits / 8, (int)bits / 8, false),
             sign = (uint64_t)1 << (bits - 1);
    for (size_t bit = index * bits; bit < (index + 1) * bits && bits % 8; bit++)
        stored = stored << 1 | (row[bit / 8] >> (7 - bit % 8) & 1);
    stored ^= layer->is_inverted ? 2 * sign - 1 : 0;
    return layer->type.kind == 'i' ? (float)(int64_t)((stored ^ sign) - sign) : (float)stored;
}

/* TIFFReadEncodedTile stops after the first slice of a deep tile. */
static bool decode_tile(TIFF *tiff, uint32_t tile, int64_t file_size, void *samples,
                        tmsize_t size) {
    uint64_t stored_size = TIFFGetStrileByteCount(tiff, tile);
    Buffer stored = {0};
    bool ok =
        stored_size <= (uint64_t)file_size && buffer_reserve(&stored, stored_size, 1) &&
        TIFFReadRawTile(tiff, tile, stored.data, (tmsize_t)stored_size) == (tmsize_t)stored_size &&
        TIFFReadFromUserBuffer(tiff, tile, stored.data, (tmsize_t)stored_size, samples, size);
    buffer_free(&stored);
    return ok;
}

/* Decodes the rows from y on that one scanline, or one row of tiles, holds. */
static bool read_band(Picture *picture, TIFF *tiff, const Layer *layer, uint32_t y, size_t rows,
                      float *band) {
    bool tiled = TIFFIsTiled(tiff);
    size_t page_width = (size_t)picture->width,
           width = tiled ? tiff_long_tag(tiff, TIFFTAG_TILEWIDTH) : page_width;
    size_t row_bytes = (width * layer->interleaved * layer->type.bits + 7) / 8,
           depth = tiled ? (size_t)fmax(1, tiff_long_tag(tiff, TIFFTAG_TILEDEPTH)) : 1;
    if ((double)row_bytes * (double)rows * (double)depth > MAX_FRAME_BYTES)
        return FAIL("a TIFF tile is beyond the limit of %d bytes", MAX_FRAME_BYTES);
    tmsize_t size = (tmsize_t)(row_bytes * rows * depth);
    Buffer *stored = &picture->raster->unordered;
    if (!buffer_reserve(stored, (size_t)size, 1))
        return false;
    for (size_t left = 0; left < page_width; left += width) {
        if (tiled ? !decode_tile(
                        tiff, TIFFComputeTile(tiff, (uint32_t)left, y, layer->slice, layer->plane),
                        picture->raster->bytes.size, stored->data, size)
                  : TIFFScanlineSize(tiff) != size ||
                        TIFFReadScanline(tiff, stored->data, y, layer->plane) < 0)
            return tiff_unreadable();
        for (size_t row = 0; row < rows; row++)
            for (size_t x = 0; x < width && left + x < page_width; x++)
                band[row * page_width + left + x] = sample_at(
                    layer,
                    (unsigned char *)stored->data + (layer->slice % depth * rows + row) * row_bytes,
                    x);
    }
    return true;
}

static bool read_layer(Picture *picture, TIFF *tiff, const Layer *layer) {
    if (!picture_add_page(picture, tiff_long_tag(tiff, TIFFTAG_IMAGEWIDTH),
                          tiff_long_tag(tiff, TIFFTAG_IMAGELENGTH)))
        return false;
    size_t rows = TIFFIsTiled(tiff) ? tiff_long_tag(tiff, TIFFTAG_TILELENGTH) : 1,
           width = (size_t)picture->width;
    if (rows == 0 || (double)width * (double)rows > MAX_PATCH_PIXELS)
        return FAIL("the TIFF tiles are beyond the limit of %d pixels a row of tiles",
                    MAX_PATCH_PIXELS);
    Buffer *band = &picture->raster->stored;
    if (!buffer_reserve(band, rows * width, sizeof(float)))
        return false;
    for (uint32_t y = 0; y < picture->height; y++)
        if ((y % rows == 0 && !read_band(picture, tiff, layer, y, rows, band->data)) ||
            !picture_add_row(picture, FLOAT32_SAMPLES, 1, (float *)band->data + y % rows * width))
            return false;
    return true;
}

/* Extra samples are further images, unless they are alpha. */
static bool read_grey_layers(Picture *picture, TIFF *tiff, bool is_inverted) {
    SampleType type = tiff_sample_type(tiff);
    if (type.kind == 'f' ? !sample_type_is_known(type) : type.bits < 1 || type.bits > 64)
        return FAIL("TIFF samples of %d bits are not a known kind of number", type.bits);
    int samples = tiff_short_tag(tiff, TIFFTAG_SAMPLESPERPIXEL, 1);
    bool in_planes =
        tiff_short_tag(tiff, TIFFTAG_PLANARCONFIG, PLANARCONFIG_CONTIG) == PLANARCONFIG_SEPARATE;
    uint16_t extra_count = 0, *extras = NULL;
    TIFFGetField(tiff, TIFFTAG_EXTRASAMPLES, &extra_count, &extras);
    uint32_t depth = (uint32_t)fmax(1, tiff_long_tag(tiff, TIFFTAG_IMAGEDEPTH));
    if (depth > 1 && !TIFFIsTiled(tiff))
        return FAIL("the TIFF file holds a volume in strips that libtiff cannot reach; save it as "
                    "pages or in tiles");
    for (int sample = 0; sample < samples; sample++) {
        int extra = sample - (samples - extra_count);
        bool is_alpha = extra >= 0 && extras && extras[extra] != EXTRASAMPLE_UNSPECIFIED;
        picture->reduced_to_grey |= is_alpha;
        for (uint32_t slice = 0; slice < depth && !is_alpha; slice++)
            if (!read_layer(picture, tiff,
                            &(Layer){type, is_inverted, in_planes ? 1 : samples,
                                     in_planes ? 0 : sample, (uint16_t)(in_planes ? sample : 0),
                                     slice}))
                return false;
    }
    picture->depth = depth > 1 ? depth : picture->depth;
    return true;
}

/* Colour and palettes go through libtiff's conversion to 8-bit RGBA. */
static bool read_colour_page(Picture *picture, TIFF *tiff) {
    if (tiff_long_tag(tiff, TIFFTAG_IMAGEDEPTH) > 1)
        return FAIL("the TIFF file holds a volume in colour; save it in grey");
    if (!picture_add_page(picture, tiff_long_tag(tiff, TIFFTAG_IMAGEWIDTH),
                          tiff_long_tag(tiff, TIFFTAG_IMAGELENGTH)))
        return false;
    /* libtiff multiplies by an alpha that is not yet in the colours, so it is told that it is. */
    uint16_t extra_count = 0, *extras = NULL, associated = EXTRASAMPLE_ASSOCALPHA;
    if (TIFFGetField(tiff, TIFFTAG_EXTRASAMPLES, &extra_count, &extras) && extra_count == 1)
        TIFFSetField(tiff, TIFFTAG_EXTRASAMPLES, 1, &associated);
    uint32_t width = (uint32_t)picture->width, height = (uint32_t)picture->height;
    Buffer *page = &picture->raster->stored;
    if (!buffer_reserve(page, (size_t)width * height, sizeof(uint32_t)))
        return false;
    int stored_order = tiff_short_tag(tiff, TIFFTAG_ORIENTATION, ORIENTATION_TOPLEFT);
    if (!TIFFReadRGBAImageOriented(tiff, width, height, page->data, stored_order, 1))
        return tiff_unreadable();
    for (size_t y = 0; y < height; y++)
        if (!picture_add_row(picture, (SampleType){'u', 8, false}, 4,
                             (uint32_t *)page->data + y * width))
            return false;
    return true;
}

bool tiff_read_directory(Picture *picture, TIFF *tiff) {
    int compression = tiff_short_tag(tiff, TIFFTAG_COMPRESSION, COMPRESSION_NONE);
    if (compression >= 65000 && compression <= 65002)
        return FAIL("it is an EER movie (TIFF compression %d); give it to align-frames, or add "
                    "--movies to recover-signal",
                    compression);
    if (!TIFFIsCODECConfigured((uint16_t)compression))
        return FAIL("TIFF compression %d is unknown", compression);
    if (tiff_short_tag(tiff, TIFFTAG_SAMPLEFORMAT, SAMPLEFORMAT_UINT) > SAMPLEFORMAT_VOID)
        return FAIL("the TIFF samples are complex numbers");
    int photometric = tiff_short_tag(tiff, TIFFTAG_PHOTOMETRIC, PHOTOMETRIC_MINISBLACK);
    return photometric <= PHOTOMETRIC_MINISBLACK
               ? read_grey_layers(picture, tiff, photometric == PHOTOMETRIC_MINISWHITE)
               : read_colour_page(picture, tiff);
}

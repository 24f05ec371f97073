#include "formats/files/tiff_movie.h"

#include "common/core/base/limits.h"
#include "formats/files/eer.h"
#include "formats/files/tiff_page.h"

#include <string.h>

enum { EER_8_BITS = 65000, EER_7_BITS, EER_TAGGED, EER_RUN_TAG = 65007, EER_X_TAG, EER_Y_TAG };
/* By default, raw frames are summed into about so many. */
enum { USUAL_FRAMES = 40, MOST_RAW_FRAMES = 1 << 20 };

/* Each thread reads through a handle of its own. */
static TIFF *open_handle(const MovieFile *file) {
    char path[32];
    snprintf(path, sizeof path, "/proc/self/fd/%d", file->raster.bytes.input.descriptor);
    return TIFFOpen(path, "rm");
}

static bool is_eer(TIFF *tiff) {
    int compression = tiff_short_tag(tiff, TIFFTAG_COMPRESSION, COMPRESSION_NONE);
    return compression >= EER_8_BITS && compression <= EER_TAGGED;
}

/* IMOD packs two pixels of a K2 or K3 into a byte, and only the size gives that away. */
static bool is_packed(uint32_t width, uint32_t height) {
    static const uint32_t SIZES[][2] = {{5760, 8184}, {4092, 11520}, {3710, 7676}, {3838, 7420}};
    for (size_t i = 0; i < sizeof SIZES / sizeof *SIZES; i++)
        if (width == SIZES[i][0] && height == SIZES[i][1])
            return true;
    return false;
}

static double width_of(TIFF *tiff) {
    uint32_t width = tiff_long_tag(tiff, TIFFTAG_IMAGEWIDTH);
    return (tiff_sample_type(tiff).bits == 8 &&
                    is_packed(width, tiff_long_tag(tiff, TIFFTAG_IMAGELENGTH))
                ? 2.0
                : 1.0) *
           width;
}

static bool describe(MovieFile *file, TIFF *tiff, int group) {
    Movie *movie = &file->movie;
    double width = width_of(tiff), height = tiff_long_tag(tiff, TIFFTAG_IMAGELENGTH);
    if (width * height > MAX_PATCH_PIXELS)
        return FAIL("frames of %.0f by %.0f pixels are beyond the limit", width, height);
    int pages = 1;
    for (; !TIFFLastDirectory(tiff) && pages < MOST_RAW_FRAMES; pages++)
        if (!TIFFReadDirectory(tiff))
            return FAIL("it is cut short after frame %d, or is still being written", pages);
    file->group = !file->group ? 0 : group ? group : max_int(1, pages / USUAL_FRAMES);
    *movie = (Movie){{(int)width, (int)height, 1}, .frames = pages / max_int(1, file->group)};
    file->spare_frames = pages % max_int(1, file->group);
    return true;
}

bool tiff_movie_open(MovieFile *file, int group, bool *holds_counts) {
    tiff_catch_errors();
    TIFF *tiff = open_handle(file);
    if (!tiff)
        return tiff_unreadable();
    SampleType type = tiff_sample_type(tiff);
    file->group = is_eer(tiff);
    *holds_counts =
        file->group ||
        (type.kind == 'u' && (type.bits == 8 || type.bits == 4) && !TIFFIsTiled(tiff) &&
         tiff_short_tag(tiff, TIFFTAG_SAMPLESPERPIXEL, 1) == 1 && !TIFFLastDirectory(tiff));
    bool ok = !*holds_counts || describe(file, tiff, group);
    TIFFClose(tiff);
    return ok && !tiff_has_failed();
}

/* libtiff does not know these tags, and so gives each with its count. */
static int eer_tag(TIFF *tiff, uint32_t tag, int fallback) {
    const TIFFField *field = TIFFFindField(tiff, tag, TIFF_ANY);
    uint32_t count = 0;
    const void *data = NULL;
    if (!field || !TIFFFieldPassCount(field) || TIFFFieldReadCount(field) != TIFF_VARIABLE2 ||
        !TIFFGetField(tiff, tag, &count, &data) || !count || !data)
        return fallback;
    return *(const uint8_t *)data;
}

static bool add_electrons(TIFF *tiff, size_t pixels, Buffer *stored, uint8_t *counts) {
    int compression = tiff_short_tag(tiff, TIFFTAG_COMPRESSION, COMPRESSION_NONE),
        across = eer_tag(tiff, EER_X_TAG, 2);
    EerCode code = compression == EER_TAGGED
                       ? (EerCode){eer_tag(tiff, EER_RUN_TAG, 7),
                                   across + eer_tag(tiff, EER_Y_TAG, across), false}
                       : (EerCode){compression == EER_8_BITS ? 8 : 7, 4, compression == EER_8_BITS};
    if (!is_eer(tiff) || code.run_bits < 1 || code.run_bits > 16)
        return FAIL("a frame has an unknown code for its electrons");
    size_t size = 0;
    for (uint32_t strip = 0; strip < TIFFNumberOfStrips(tiff); strip++) {
        uint64_t own = TIFFGetStrileByteCount(tiff, strip);
        if (own > 4 * pixels || size > 4 * pixels)
            return FAIL("a frame has more bytes than its electrons could need");
        if (!buffer_reserve(stored, size + own + 1, 1) ||
            (own &&
             TIFFReadRawStrip(tiff, strip, (char *)stored->data + size, (tmsize_t)own) !=
                 (tmsize_t)own &&
             !FAIL("it is cut short, or is still being written")))
            return false;
        size += own;
    }
    return eer_add(code, stored->data, size, pixels, counts);
}

/* RELION reverses the rows. Four bits by TIFF's own rule have the high half first, and IMOD's the
 * low. */
static bool read_counts(TIFF *tiff, const int size[3], Buffer *stored, uint8_t *counts) {
    int bits = tiff_sample_type(tiff).bits, width = size[0];
    bool has_halves = bits == 4 || (int)tiff_long_tag(tiff, TIFFTAG_IMAGEWIDTH) != width;
    size_t row_bytes = (size_t)(has_halves ? (width + 1) / 2 : width),
           all = row_bytes * (size_t)size[1], done = 0;
    if ((size_t)TIFFScanlineSize(tiff) != row_bytes)
        return FAIL("its frames differ in their depth");
    if (!buffer_reserve(stored, all, 1))
        return false;
    for (uint32_t strip = 0; strip < TIFFNumberOfStrips(tiff) && done < all; strip++) {
        tmsize_t got =
            TIFFReadEncodedStrip(tiff, strip, (char *)stored->data + done, (tmsize_t)(all - done));
        if (got <= 0)
            break;
        done += (size_t)got;
    }
    for (int y = 0; y < size[1] && done == all; y++) {
        const uint8_t *from = (const uint8_t *)stored->data + row_bytes * (size_t)y;
        uint8_t *to = counts + (size_t)(size[1] - 1 - y) * width;
        if (!has_halves)
            memcpy(to, from, row_bytes);
        for (int x = 0; x < width && has_halves; x++)
            to[x] = from[x / 2] >> 4 * (x % 2 ^ (bits == 4)) & 15;
    }
    return done == all || FAIL("it is damaged, cut short, or still being written");
}

static bool read_frame(const MovieFile *file, TIFF *tiff, int frame, Buffer *stored) {
    const Movie *movie = &file->movie;
    size_t pixels = volume_of(movie->size);
    for (int part = 0, parts = max_int(1, file->group); part < parts; part++) {
        while ((int)TIFFCurrentDirectory(tiff) < frame * parts + part)
            if (!TIFFReadDirectory(tiff))
                return FAIL("it has changed while it was read");
        if (width_of(tiff) != movie->size[0] ||
            (int)tiff_long_tag(tiff, TIFFTAG_IMAGELENGTH) != movie->size[1])
            return FAIL("its frames differ in their size");
        if (!(file->group ? add_electrons(tiff, pixels, stored, movie->counts + frame * pixels)
                          : read_counts(tiff, movie->size, stored, movie->counts + frame * pixels)))
            return FAIL("frame %d: %s", frame + 1, failure_message());
    }
    return true;
}

bool tiff_movie_load(MovieFile *file, int threads) {
    Movie *movie = &file->movie;
    if (!(movie->counts =
              pool_alloc_hot(&file->pool, (size_t)movie->frames, volume_of(movie->size))))
        return false;
    TeamFailure failure = {0};
#pragma omp parallel num_threads(threads)
    {
        Buffer stored = {0};
        TIFF *tiff = open_handle(file);
        bool ok = tiff || FAIL("it cannot be opened again");
#pragma omp for schedule(static, 1)
        for (int frame = 0; frame < movie->frames; frame++)
            ok = ok && read_frame(file, tiff, frame, &stored);
        team_check(&failure, ok);
        if (tiff)
            TIFFClose(tiff);
        buffer_free(&stored);
    }
    return team_succeeded(&failure) && (!tiff_has_failed() || FAIL("libtiff finds it damaged"));
}

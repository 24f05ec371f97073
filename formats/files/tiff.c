/* Which directories of a TIFF file are images, and how ImageJ, OME or tifffile say that they stack.
 */
#include "common/cli/report.h"
#include "formats/files/tiff_page.h"

#include <jansson.h>
#include <string.h>
#include <unistd.h>

enum { TAIL_BYTES = 1 << 16 };

/* Each is 0 where the description does not say. */
typedef struct {
    int64_t images, slices, channels;
    bool mixes_volumes; /* the slices of a volume do not follow one another */
} PageStack;

static int64_t count_after(const char *description, const char *key) {
    const char *found = strstr(description, key);
    return found ? (int64_t)fmax(0, fmin(1e12, strtod(found + strlen(key), NULL))) : 0;
}

/* The order of the axes starts with XY, and goes on from the fastest. */
static PageStack stack_of_ome(const char *description) {
    const char *key = "DimensionOrder=\"XY", *order = strstr(description, key);
    int64_t frames = count_after(description, " SizeT=\"");
    PageStack stack = {.slices = count_after(description, " SizeZ=\""),
                       .channels = count_after(description, " SizeC=\"")};
    if (order && frames > 1 && stack.slices > 1)
        stack.mixes_volumes = strcspn(order + strlen(key), "T") < strcspn(order + strlen(key), "Z");
    return stack;
}

static PageStack stack_of(TIFF *tiff) {
    const char *description = "";
    TIFFGetField(tiff, TIFFTAG_IMAGEDESCRIPTION, &description);
    if (strncmp(description, "ImageJ=", 7) == 0)
        return (PageStack){count_after(description, "\nimages="),
                           count_after(description, "\nslices="),
                           count_after(description, "\nchannels="), false};
    if (strstr(description, "<OME") && tiff_short_tag(tiff, TIFFTAG_SAMPLESPERPIXEL, 1) == 1)
        return stack_of_ome(description);
    json_t *metadata = json_loads(description, 0, NULL);
    const json_t *shape = json_object_get(metadata, "shape");
    PageStack stack = {0};
    size_t rank = json_array_size(shape);
    if ((rank == 3 || rank == 4) && tiff_short_tag(tiff, TIFFTAG_SAMPLESPERPIXEL, 1) == 1 &&
        json_integer_value(json_array_get(shape, rank - 1)) ==
            tiff_long_tag(tiff, TIFFTAG_IMAGEWIDTH)) {
        double first = json_number_value(json_array_get(shape, 0)),
               second = rank == 4 ? json_number_value(json_array_get(shape, 1)) : 1;
        stack = (PageStack){(int64_t)fmax(0, fmin(1e12, first * second)),
                            (int64_t)fmax(0, fmin(1e12, second)), 0, false};
    }
    json_decref(metadata);
    return stack;
}

/* Pages that have no directories of their own lie one after another from the first strip on. */
static bool describe_in_place(Picture *picture, TIFF *tiff, int64_t pages) {
    Raster *raster = picture->raster;
    raster->type = tiff_sample_type(tiff);
    if (!sample_type_is_known(raster->type) ||
        tiff_short_tag(tiff, TIFFTAG_COMPRESSION, COMPRESSION_NONE) != COMPRESSION_NONE ||
        tiff_short_tag(tiff, TIFFTAG_SAMPLESPERPIXEL, 1) != 1 ||
        tiff_short_tag(tiff, TIFFTAG_PHOTOMETRIC, PHOTOMETRIC_MINISBLACK) == PHOTOMETRIC_MINISWHITE)
        return FAIL("the TIFF file holds %lld images under one directory, which can be read only "
                    "if they are plain, uncompressed grey; save it as pages",
                    (long long)pages);
    if (!picture_add_page(picture, tiff_long_tag(tiff, TIFFTAG_IMAGEWIDTH),
                          tiff_long_tag(tiff, TIFFTAG_IMAGELENGTH)))
        return false;
    picture->pages = pages;
    picture_set_extents(picture);
    raster->type.big_endian = TIFFIsBigEndian(tiff);
    raster->start = (int64_t)fmin((double)TIFFGetStrileOffset(tiff, 0), (double)raster->bytes.size);
    picture->lies_in_place = raster->fills_file = true;
    return raster_set_strides(raster, STORED_IN_ORDER);
}

static double end_of_directory(TIFF *tiff) {
    double end = (double)TIFFCurrentDirOffset(tiff);
    for (uint32_t index = 0,
                  count = TIFFIsTiled(tiff) ? TIFFNumberOfTiles(tiff) : TIFFNumberOfStrips(tiff);
         index < count; index++)
        end = fmax(end, (double)TIFFGetStrileOffset(tiff, index) +
                            (double)TIFFGetStrileByteCount(tiff, index));
    return end;
}

/* A TIFF file does not say where it ends, so a file joined on is looked for soon after its last
 * part. */
static bool check_tail(Bytes *bytes, double end) {
    unsigned char tail[TAIL_BYTES + PEEK_SIZE] = {0};
    size_t got = 0;
    if (end < (double)bytes->size && !bytes_read(bytes, (int64_t)end, tail, TAIL_BYTES, &got))
        return false;
    for (size_t i = 0; i + 8 < got; i++)
        if (picture_decoder(tail + i) == tiff_decode &&
            (double)read_unsigned(tail + i + 4, 4, tail[i] == 'M') < (double)bytes->size - end &&
            read_unsigned(tail + i + 4, 4, tail[i] == 'M') >= 8)
            return FAIL("another TIFF file is joined on at byte %.0f; give the files one by one",
                        end + (double)i);
    return true;
}

static bool read_directories(Picture *picture, TIFF *tiff) {
    PageStack stack = stack_of(tiff);
    if (stack.channels > 1 && stack.slices > 1 && picture->raster->options.dim != 2)
        return FAIL("the hyperstack has %lld channels in each slice; split the channels, or read "
                    "every image with --dim 2",
                    (long long)stack.channels);
    if (stack.mixes_volumes && picture->raster->options.dim != 2)
        return FAIL("its times vary faster than its slices; save it with the order XYZCT, or read "
                    "every image with --dim 2");
    if (stack.channels > 1)
        warning("%s: its %lld channels are read as separate images",
                picture->raster->bytes.input.name, (long long)stack.channels);
    picture->depth = stack.slices;
    int64_t pages = (int64_t)fmax((double)stack.images, tiff_long_tag(tiff, TIFFTAG_IMAGEDEPTH));
    if (pages > 1 && TIFFLastDirectory(tiff) && !TIFFIsTiled(tiff))
        return describe_in_place(picture, tiff, pages);
    double end = 0;
    for (bool more = true; more;) {
        if (!(tiff_long_tag(tiff, TIFFTAG_SUBFILETYPE) & (FILETYPE_REDUCEDIMAGE | FILETYPE_MASK)) &&
            !tiff_read_directory(picture, tiff))
            return false;
        end = fmax(end, end_of_directory(tiff));
        more = !TIFFLastDirectory(tiff);
        if (more && !TIFFReadDirectory(tiff))
            return tiff_unreadable();
    }
    if (picture->pages == 0)
        return FAIL("the TIFF file holds only thumbnails");
    if (picture->pages < stack.images)
        return FAIL("the TIFF file is cut short: it holds %lld of %lld images",
                    (long long)picture->pages, (long long)stack.images);
    return check_tail(&picture->raster->bytes, end);
}

bool tiff_decode(Picture *picture) {
    tiff_catch_errors();
    int descriptor = dup(picture->raster->bytes.input.descriptor);
    lseek(descriptor, 0, SEEK_SET);
    TIFF *tiff = TIFFFdOpen(descriptor, "TIFF", "rm");
    if (!tiff) {
        close(descriptor);
        return tiff_unreadable();
    }
    bool ok = read_directories(picture, tiff);
    TIFFClose(tiff);
    return ok && !tiff_has_failed();
}

/* What the picture decoders share: the scratch file, the page sizes and the rule for colour. */
#include "common/cli/report.h"
#include "common/core/base/limits.h"
#include "formats/files/parsers.h"

#include <inttypes.h>
#include <string.h>

#define MAX_PAGE_PIXELS 4e9

bool picture_add_page(Picture *picture, int64_t width, int64_t height) {
    if (width < 1 || height < 1 || width > MAX_SIDE || height > MAX_SIDE ||
        (double)(width * height) > MAX_PAGE_PIXELS)
        return FAIL("a picture of %" PRId64 " by %" PRId64 " pixels is beyond the limits", width,
                    height);
    const RasterOptions *options = &picture->raster->options;
    if (!options->is_tiled && !options->prefer_volume && width * height > MAX_PATCH_PIXELS)
        return FAIL("a patch of %" PRId64
                    " pixels is beyond the limit of %d; --model mtd cuts large fields into tiles",
                    width * height, MAX_PATCH_PIXELS);
    if (picture->pages++ && (width != picture->width || height != picture->height))
        return FAIL("page %" PRId64 " is %" PRId64 " by %" PRId64
                    " pixels, but the first is %" PRId64 " by %" PRId64,
                    picture->pages, width, height, picture->width, picture->height);
    picture->width = width;
    picture->height = height;
    return true;
}

bool picture_add_row(Picture *picture, SampleType type, int channels, const void *samples) {
    size_t width = (size_t)picture->width;
    if (!buffer_reserve(&picture->row, width * channels, sizeof(float)))
        return false;
    float *row = picture->row.data;
    samples_to_float(type, samples, 0, width * channels, row);
    picture->reduced_to_grey |= channels > 1;
    for (size_t x = 0; x < width && channels > 1; x++) {
        const float *pixel = row + x * channels; /* ITU-R BT.601 luma; alpha is dropped */
        row[x] = channels < 3 ? pixel[0]
                              : (float)(0.299 * pixel[0] + 0.587 * pixel[1] + 0.114 * pixel[2]);
    }
    return output_write(&picture->scratch, row, width * sizeof *row);
}

Decoder *picture_decoder(const unsigned char head[PEEK_SIZE]) {
    if (memcmp(head, "\x89PNG\r\n", 6) == 0)
        return png_decode;
    if (memcmp(head, "\xff\xd8\xff", 3) == 0)
        return jpeg_decode;
    uint64_t version = read_unsigned(head + 2, 2, head[0] == 'M');
    return (memcmp(head, "II", 2) == 0 || memcmp(head, "MM", 2) == 0) &&
                   (version == 42 || version == 43)
               ? tiff_decode
               : NULL;
}

void picture_set_extents(const Picture *picture) {
    Raster *raster = picture->raster;
    bool holds_volumes = picture->depth > 1 && picture->pages > picture->depth &&
                         picture->pages % picture->depth == 0 && raster->options.dim != 2;
    raster->rank = holds_volumes ? 4 : 3;
    raster->extent[0] = picture->width;
    raster->extent[1] = picture->height;
    raster->extent[2] = holds_volumes ? picture->depth : picture->pages;
    raster->extent[3] = picture->pages / raster->extent[2];
}

/* Zeros between pictures and after them are padding. */
static bool decode_joined(Picture *picture) {
    Bytes *bytes = &picture->raster->bytes;
    while (picture->offset > 0 && picture->offset < bytes->size) {
        unsigned char head[PEEK_SIZE];
        size_t got, zeros = 0;
        if (!bytes_peek(bytes, picture->offset, head, &got))
            return false;
        while (zeros < got && head[zeros] == 0)
            zeros++;
        picture->offset += (int64_t)zeros;
        if (zeros)
            continue;
        Decoder *decode = picture_decoder(head);
        if (decode == tiff_decode)
            return FAIL("a TIFF file is joined on at byte %" PRId64 "; give the files one by one",
                        picture->offset);
        if (!decode && (head[0] == 0x89 || head[0] == 0xff) && got < 8)
            return FAIL("the last picture is cut short");
        if (!decode) {
            warning("%s: %" PRId64 " bytes after the data are ignored", bytes->input.name,
                    bytes->size - picture->offset);
            return true;
        }
        if (!decode(picture))
            return false;
    }
    return true;
}

bool picture_decode(Raster *raster, Decoder *decode) {
    Picture picture = {.raster = raster};
    if (!output_open_scratch(&picture.scratch))
        return false;
    bool ok = decode(&picture) && decode_joined(&picture);
    buffer_free(&picture.row);
    if (!ok || picture.lies_in_place) {
        fclose(picture.scratch.file);
        return ok;
    }
    if (picture.reduced_to_grey)
        warning(
            "%s: colour is reduced to grey as 0.299 R + 0.587 G + 0.114 B, and alpha is dropped",
            raster->bytes.input.name);
    picture_set_extents(&picture);
    raster->type = FLOAT32_SAMPLES;
    raster->start = 0;
    return bytes_adopt(&raster->bytes, &picture.scratch, 0) &&
           raster_set_strides(raster, STORED_IN_ORDER);
}

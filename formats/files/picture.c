/* What the picture decoders share: the scratch file, the page sizes and the rule for colour. */
#include "common/base/limits.h"
#include "common/cli/report.h"
#include "formats/files/parsers.h"

#include <inttypes.h>

#define MAX_PAGE_PIXELS 4e9

bool picture_add_page(Picture *picture, int64_t width, int64_t height) {
    if (width < 1 || height < 1 || width > MAX_SIDE || height > MAX_SIDE ||
        (double)(width * height) > MAX_PAGE_PIXELS)
        return FAIL("a picture of %" PRId64 " by %" PRId64 " pixels is beyond the limits", width,
                    height);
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

bool picture_decode(Raster *raster, Decoder *decode) {
    Picture picture = {.raster = raster};
    if (!output_open_scratch(&picture.scratch))
        return false;
    bool ok = decode(&picture);
    buffer_free(&picture.row);
    if (!ok) {
        fclose(picture.scratch.file);
        return false;
    }
    if (picture.reduced_to_grey)
        warning(
            "%s: colour is reduced to grey as 0.299 R + 0.587 G + 0.114 B, and alpha is dropped",
            raster->bytes.input.name);
    raster->rank = 3;
    raster->extent[0] = picture.width;
    raster->extent[1] = picture.height;
    raster->extent[2] = picture.pages;
    raster->type = FLOAT32_SAMPLES;
    raster->start = 0;
    return bytes_adopt(&raster->bytes, &picture.scratch, 0) &&
           raster_set_strides(raster, STORED_IN_ORDER);
}

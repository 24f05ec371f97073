#include "formats/files/raster_reader.h"

#include "common/cli/report.h"
#include "common/core/base/limits.h"
#include "formats/files/recognise.h"
#include "formats/files/rescaling.h"

#include <inttypes.h>
#include <string.h>

static bool cut_short(Raster *raster) {
    int64_t total;
    return bytes_total(&raster->bytes, &total) &&
           FAIL("the file is cut short: expected %" PRId64 " bytes, found %" PRId64,
                raster_end(raster), total);
}

/* Raw data have as many items as the file is long. */
static bool count_raw_items(Raster *raster, int64_t total) {
    int64_t item_bytes = raster->stride[3] * (int64_t)sizeof(float);
    if (total == 0)
        return FAIL("the file is empty");
    if (total % item_bytes)
        return FAIL("the last item is cut short: expected %" PRId64 " bytes, found %" PRId64,
                    item_bytes, total % item_bytes);
    raster->items = raster->extent[3] = total / item_bytes;
    return true;
}

static void tell_guess(const Raster *raster) {
    const char *name = raster->bytes.input.name;
    if (raster->dim == 2 && raster->hinted_dim == 3)
        warning("%s: read as %" PRId64 " images, though its header says a volume; --dim settles it",
                name, raster->extent[2]);
    else if (raster->dim == 3 && raster->hinted_dim != 3)
        note("%s: read as one volume because it is a cube; --dim 2 reads it as %" PRId64 " images",
             name, raster->extent[2]);
    else if (raster->dim == 2 && raster->hinted_dim == 0 && raster->options.is_tiled)
        note("%s: read as %" PRId64 " images; --dim 3 reads it as one volume", name,
             raster->extent[2]);
}

static bool interpret_axes(Raster *raster) {
    int64_t *extent = raster->extent;
    bool cube = extent[0] == extent[2] && extent[1] == extent[2];
    bool deep = raster->rank == 4 || (extent[2] > 1 && (cube || raster->options.prefer_volume));
    raster->dim = raster->options.dim  ? raster->options.dim
                  : raster->stated_dim ? raster->stated_dim
                  : deep               ? 3
                                       : 2;
    if (!raster->options.dim && !raster->stated_dim && !raster->options.prefer_volume &&
        raster->rank == 3 && extent[2] > 1)
        tell_guess(raster);
    if (raster->dim == 3 && extent[2] == 1)
        return FAIL("it holds 2-D data, not volumes");
    if (raster->dim == 2 && extent[2] > 1 && extent[3] != 1)
        return FAIL("it holds %" PRId64 " volumes, not images; use --dim 3", extent[3]);
    if (raster->dim == 2 && extent[2] > 1) {
        extent[3] = extent[2];
        raster->stride[3] = raster->stride[2];
        extent[2] = 1;
    }
    for (int axis = 0; axis < 3; axis++) {
        if (extent[axis] > MAX_SIDE)
            return FAIL("a side of %" PRId64 " pixels is beyond the limit of %d", extent[axis],
                        MAX_SIDE);
        raster->size[axis] = (int)extent[axis];
    }
    raster->items = extent[3];
    return true;
}

static bool open_array(Raster *raster, int64_t offset) {
    raster->pixel_size = 0;
    raster->stated_dim = raster->hinted_dim = 0;
    if (!raster_parse_header(raster, offset))
        return false;
    if (raster->is_table)
        return true;
    if (!interpret_axes(raster))
        return false;
    int64_t size = raster->bytes.size;
    if (raster->items == UNKNOWN_EXTENT)
        return size < 0 || count_raw_items(raster, size);
    if (size >= 0 && size < raster_end(raster))
        return cut_short(raster);
    bool interleaved = false;
    for (int axis = 0; axis < 3; axis++)
        interleaved |= raster->extent[axis] > 1 && raster->stride[axis] > raster->stride[3];
    return !interleaved || raster_allow_any_order(raster);
}

bool raster_open(Raster *raster, const char *path, const RasterOptions *options) {
    *raster = (Raster){.options = *options};
    return bytes_open(&raster->bytes, path) && open_array(raster, 0);
}

bool raster_start(Raster *raster) {
    return open_array(raster, 0);
}

bool raster_of_image(Raster *raster, const char *name, const Grid *image) {
    *raster = (Raster){.options.dim = 2,
                       .bytes.input = {-1, name, .is_nameless = true},
                       .rank = 2,
                       .extent = {image->size[0], image->size[1]},
                       .type = FLOAT32_SAMPLES};
    Output scratch;
    if (!output_open_scratch(&scratch))
        return false;
    bool ok = output_write(&scratch, image->values, volume_of(image->size) * sizeof(float));
    return bytes_adopt(&raster->bytes, &scratch, 0) && ok &&
           raster_set_strides(raster, (const int[]){0, 1, 2, 3}) && interpret_axes(raster);
}

void raster_close(Raster *raster) {
    bytes_close(&raster->bytes);
    buffer_free(&raster->stored);
    buffer_free(&raster->unordered);
}

bool raster_allow_any_order(Raster *raster) {
    if (!bytes_spool(&raster->bytes))
        return false;
    if (raster->items == UNKNOWN_EXTENT)
        return count_raw_items(raster, raster->bytes.size);
    return raster->bytes.size >= raster_end(raster) || cut_short(raster);
}

static bool read_run(Raster *raster, int64_t first, size_t count, float *values) {
    SampleType type = raster->type;
    bool native = type.kind == 'f' && type.bits == 32 && !type.big_endian;
    size_t skipped = type.bits == 4 ? (size_t)first % 2 : 0;
    size_t size = ((skipped + count) * type.bits + 7) / 8, got;
    if ((!native && !buffer_reserve(&raster->stored, size, 1)) ||
        !bytes_read(&raster->bytes, raster_offset(raster, first),
                    native ? values : raster->stored.data, size, &got))
        return false;
    if (got < size)
        return raster->items == UNKNOWN_EXTENT ? count_raw_items(raster, raster->bytes.position)
                                               : cut_short(raster);
    if (!native)
        samples_to_float(type, raster->stored.data, skipped, count, values);
    return true;
}

/* A box with its four axes in the order of storage. */
typedef struct {
    int64_t size[4], stride[4];
    int64_t out_stride[4]; /* in the array that the caller gets */
    int64_t first, total;
    bool reordered;
} Slab;

static Slab slab_of(const Raster *raster, int64_t first_item, int64_t count, Box box) {
    Slab slab = {.size = {1, 1, 1, 1}, .first = first_item * raster->stride[3], .total = 1};
    for (int axis = 0, used = 0; axis < 4; axis++) {
        int64_t size = axis < 3 ? box.size[axis] : count;
        slab.first += axis < 3 ? box.lo[axis] * raster->stride[axis] : 0;
        if (size == 1)
            continue;
        int place = used++;
        for (; place > 0 && slab.stride[place - 1] > raster->stride[axis]; place--) {
            slab.size[place] = slab.size[place - 1];
            slab.stride[place] = slab.stride[place - 1];
            slab.out_stride[place] = slab.out_stride[place - 1];
            slab.reordered = true;
        }
        slab.size[place] = size;
        slab.stride[place] = raster->stride[axis];
        slab.out_stride[place] = slab.total;
        slab.total *= size;
    }
    return slab;
}

static int64_t slab_offset(const Slab *slab, const int64_t stride[4], int64_t index) {
    int64_t offset = 0;
    for (int place = 0; place < 4 && index; index /= slab->size[place++])
        offset += index % slab->size[place] * stride[place];
    return offset;
}

bool raster_read(Raster *raster, int64_t first, int64_t *count, Box box, float *values) {
    if (raster->items != UNKNOWN_EXTENT && *count > raster->items - first)
        *count = raster->items > first ? raster->items - first : 0;
    if (*count == 0)
        return true;
    if (raster->step > 0) {
        *count = 1;
        return raster_read_rescaled(raster, first, box, values);
    }
    Slab slab = slab_of(raster, first, *count, box);
    if (slab.reordered && !buffer_reserve(&raster->unordered, (size_t)slab.total, sizeof(float)))
        return false;
    float *stored = slab.reordered ? raster->unordered.data : values;
    int64_t run = 1;
    for (int place = 0; place < 4 && slab.stride[place] == run; place++)
        run *= slab.size[place];
    for (int64_t done = 0; done < slab.total; done += run)
        if (!read_run(raster, slab.first + slab_offset(&slab, slab.stride, done), (size_t)run,
                      stored + done))
            return false;
    for (int64_t row = 0; row < slab.total && slab.reordered; row += slab.size[0]) {
        float *out = values + slab_offset(&slab, slab.out_stride, row);
        for (int64_t i = 0; i < slab.size[0]; i++)
            out[i * slab.out_stride[0]] = stored[row + i];
    }
    if (raster->items != UNKNOWN_EXTENT) /* a raw pipe may just have ended */
        *count = min_int64(*count, raster->items - first);
    return true;
}

bool raster_read_mirrored(Raster *raster, int64_t item, Box box, float *values) {
    Box read = box_of_size(raster->size);
    for (int axis = 0; axis < 3; axis++) {
        int low = MAX_SIDE, high = 0;
        for (int point = box.lo[axis]; point < box.lo[axis] + box.size[axis]; point++) {
            low = min_int(low, mirrored(point, raster->size[axis]));
            high = max_int(high, mirrored(point, raster->size[axis]));
        }
        read.lo[axis] = low;
        read.size[axis] = high + 1 - low;
    }
    Buffer inside = {0};
    bool ok = buffer_reserve(&inside, volume_of(read.size), sizeof(float)) &&
              raster_read(raster, item, &(int64_t){1}, read, inside.data);
    if (ok)
        copy_mirrored(inside.data, read, raster->size, box, values);
    buffer_free(&inside);
    return ok;
}

bool raster_next(Raster *raster, bool *more) {
    int64_t end = raster_end(raster), total;
    unsigned char head[PEEK_SIZE];
    size_t got;
    if (!bytes_peek(&raster->bytes, end, head, &got))
        return false;
    *more = got > 0 && !raster->fills_file && starts_another_array(head);
    if (*more)
        return open_array(raster, end);
    if (!bytes_total(&raster->bytes, &total))
        return false;
    if (total > end && !raster->fills_file)
        warning("%s: %" PRId64 " bytes after the data are ignored", raster->bytes.input.name,
                total - end);
    return total >= end || cut_short(raster);
}

static bool read_first_item(Raster *raster, Pool *pool, Grid *grid) {
    size_t pixels = volume_of(raster->size);
    int side = max_int(raster->size[0], max_int(raster->size[1], raster->size[2])),
        most = raster->options.most_side;
    if (most && side > most)
        return FAIL("it has a side of %d pixels, which is beyond the limit of %d", side, most);
    if (pixels > (size_t)4 * MAX_PATCH_PIXELS)
        return FAIL("%zu pixels are too many for a signal", pixels);
    *grid = (Grid){raster->dim,
                   {raster->size[0], raster->size[1], raster->size[2]},
                   POOL_NEW(pool, float, pixels)};
    int64_t count = 1, items = raster->items;
    bool more;
    if (!grid->values || !raster_read(raster, 0, &count, box_of_size(raster->size), grid->values) ||
        !raster_next(raster, &more))
        return false;
    if (first_non_finite(grid->values, pixels) < pixels)
        return FAIL("value %zu is NaN, infinite or too large for float32",
                    first_non_finite(grid->values, pixels));
    if (items > 1 || more)
        warning("%s holds several items; only the first is used", raster->bytes.input.name);
    return true;
}

bool load_grid(const char *path, RasterOptions options, Pool *pool, Grid *grid,
               double *pixel_size) {
    return load_grid_and_origin(path, options, pool, grid, pixel_size, (double[3]){0});
}

bool load_grid_and_origin(const char *path, RasterOptions options, Pool *pool, Grid *grid,
                          double *pixel_size, double origin[3]) {
    Raster raster;
    options.prefer_volume = true;
    bool ok = raster_open(&raster, path, &options) &&
              (!raster.is_table || FAIL("it is a table, not an image or a volume")) &&
              (raster.items != UNKNOWN_EXTENT || raster_allow_any_order(&raster));
    *pixel_size = raster.pixel_size;
    memcpy(origin, raster.origin, sizeof raster.origin);
    ok = ok && read_first_item(&raster, pool, grid);
    raster_close(&raster);
    return ok || FAIL_IN(raster.bytes.input.name);
}

#include "formats/files/importer.h"

#include "common/core/base/limits.h"
#include "common/core/base/text.h"
#include "common/core/geometry/fourier.h"
#include "common/core/transfer/ctf.h"
#include "common/data/identity.h"

#define XXH_INLINE_ALL
#include <limits.h>
#include <string.h>
#include <xxhash.h>

enum { UNTILED_PIXELS = 1 << 23, DEFAULT_OVERLAP_2D = 128, DEFAULT_OVERLAP_3D = 32 };

/* One array on its way in. */
typedef struct {
    Importer *importer;
    Raster *raster;
    Tiling tiling; /* in binned pixels */
    uint64_t source;
    Patches ready;
    int64_t first_item, first_number; /* in the array, and of its first patch in the source */
} Job;

static Tiling plan_tiles(const ImportOptions *options, const Raster *raster) {
    int size[3], dim = raster->dim, core = (int)options->tile;
    binned_size(dim, raster->size, (int)options->bin, size);
    /* A copy competes with others up to a radius away, and each of those needs its own pixels. */
    int overlap = options->radius > 0 ? 2 * (int)ceil(options->radius)
                  : dim == 2          ? DEFAULT_OVERLAP_2D
                                      : DEFAULT_OVERLAP_3D;
    if (!options->are_fields || (!core && volume_of(raster->size) <= UNTILED_PIXELS))
        core = MAX_SIDE;
    else if (!core && options->bin > 1)
        core = max_int(overlap, (dim == 2 ? 2048 : 128) / (int)options->bin);
    return tiling_make(dim, size, overlap, core);
}

void importer_free(Importer *importer) {
    pool_free(&importer->repeats.pool);
    buffer_free(&importer->pixels);
}

int64_t importer_expected(const Importer *importer, const Raster *raster) {
    Tiling tiling = plan_tiles(&importer->options, raster);
    int64_t count = shard_size(importer->options.shard, raster->items * tiling_count(&tiling)) -
                    importer->options.skip;
    return count > 0 ? count : 0;
}

static bool flush(Job *job) {
    Importer *importer = job->importer;
    if (job->ready.span.count && !importer->emit(importer->context, &job->ready))
        return false;
    importer->emitted += job->ready.span.count;
    job->ready.span.count = 0;
    return true;
}

/* A source is named by the content of its first patch that is not blank, so that the same data
 * are known again under any file name, and in every shard. */
static void identify(Job *job, const Grid *patch) {
    size_t count = volume_of(patch->size);
    if (!job->source && memcmp(patch->values, patch->values + 1, (count - 1) * sizeof(float)) != 0)
        job->source = XXH64(patch->values, count * sizeof(float), 0) | 1;
}

static bool prepare(const Job *job, const Grid *patch, float *out) {
    const ImportOptions *options = &job->importer->options;
    size_t count = volume_of(patch->size);
    if (options->offset != 0 || options->invert)
        for (size_t i = 0; i < count; i++)
            patch->values[i] =
                (float)((options->invert ? -1 : 1) * (patch->values[i] - options->offset));
    if (options->bin == 1) {
        if (out != patch->values)
            memmove(out, patch->values, count * sizeof *out);
        return true;
    }
    /* A patch keeps its centre; tiles keep their corners, so that they stay in register. */
    int origin[3] = {0}, bin = (int)options->bin;
    for (int axis = 0; axis < patch->dim && !options->are_fields; axis++)
        origin[axis] = patch->size[axis] / 2 - bin * (patch->size[axis] / bin / 2);
    return fourier_bin(patch, bin, origin, out);
}

static bool is_in_shard(const Importer *importer) {
    return importer->numbered % importer->options.shard.count == importer->options.shard.index;
}

/* Tiles overlap, so only those at one place of their fields are compared. */
static bool check_for_repeat(const Job *job, const Grid *patch, int64_t tile, bool *is_repeat) {
    const ImportOptions *options = &job->importer->options;
    double radius =
        options->radius > 0 ? options->radius * (double)options->bin : patch->size[0] / 4.0;
    return repeats_check(&job->importer->repeats, patch, radius, (uint64_t)tile, is_repeat);
}

/* Moves a patch that this shard wants down to the ready ones, which share its buffer. */
static bool take(Job *job, const Grid *patch, int64_t number) {
    Importer *importer = job->importer;
    identify(job, patch);
    bool wanted = is_in_shard(importer);
    importer->numbered++;
    size_t count = volume_of(patch->size);
    bool is_finite = first_non_finite(patch->values, count) == count, is_repeat = false;
    if (is_finite && !check_for_repeat(job, patch, number % tiling_count(&job->tiling), &is_repeat))
        return false;
    if (!wanted)
        return true;
    if (!is_finite) {
        if (!importer->options.skip_bad)
            return FAIL("item %lld (counted from 0) holds NaN, infinity or a value too large for "
                        "float32; --skip-bad leaves such patches out",
                        (long long)(number / tiling_count(&job->tiling)));
        importer->bad++;
        return flush(job);
    }
    if (importer->passed_over < importer->options.skip) {
        importer->passed_over++;
        return true;
    }
    Span *span = &job->ready.span;
    if ((span->source != job->source || job->ready.are_repeats != is_repeat) && !flush(job))
        return false;
    job->ready.are_repeats = is_repeat;
    if (span->count == 0) {
        *span = (Span){job->source,
                       job->first_number + number - job->first_item * tiling_count(&job->tiling),
                       importer->options.shard.count, 0};
        job->ready.file_item =
            job->ready.file ? importer->earlier_in_file + number / tiling_count(&job->tiling) : 0;
        job->ready.item =
            importer->earlier_items + number / tiling_count(&job->tiling) - job->first_item;
    }
    job->ready.stored_side = job->raster->step > 0       ? job->raster->stored_size[0]
                             : importer->options.bin > 1 ? patch->size[0]
                                                         : 0;
    return prepare(job, patch, patches_slice(&job->ready, span->count++, 1).values);
}

/* Imports one tile of up to `*count` items. */
static bool import_tile(Job *job, int64_t item, int64_t *count, int64_t tile) {
    Importer *importer = job->importer;
    Raster *raster = job->raster;
    int64_t tiles = tiling_count(&job->tiling);
    if (tiles > 1 && job->source && !is_in_shard(importer)) {
        importer->numbered++;
        return true;
    }
    Box box = tiling_tile(&job->tiling, tile, &job->ready);
    for (int axis = 0; axis < raster->dim; axis++) {
        box.lo[axis] *= (int)importer->options.bin;
        box.size[axis] =
            tiles > 1 ? box.size[axis] * (int)importer->options.bin : raster->size[axis];
    }
    size_t pixels = volume_of(box.size);
    if (pixels > MAX_PATCH_PIXELS)
        return FAIL("a patch of %zu pixels is beyond the limit of %d; --model mtd cuts large "
                    "fields into tiles",
                    pixels, MAX_PATCH_PIXELS);
    if (!buffer_reserve(&importer->pixels, pixels * (size_t)*count, sizeof(float)))
        return false;
    job->ready.values = importer->pixels.data;
    if (!raster_read(raster, item, count, box, job->ready.values))
        return false;
    for (int64_t i = 0; i < *count; i++) {
        Grid patch = {
            raster->dim, {box.size[0], box.size[1], box.size[2]}, job->ready.values + i * pixels};
        if (!take(job, &patch, (item + i) * tiles + tile))
            return false;
    }
    return flush(job);
}

static bool start_job(Job *job, Importer *importer, Raster *raster) {
    *job = (Job){importer, raster, plan_tiles(&importer->options, raster), .source = 0};
    if (importer->options.are_fields)
        job->ready.square = chessboard_square(raster->size) / (double)importer->options.bin;
    return volume_of(job->tiling.field.size) > 0 ||
           FAIL("the items are smaller than --bin %lld", (long long)importer->options.bin);
}

bool importer_run_item(Importer *importer, Raster *raster, int64_t item, const Facts *facts) {
    Job job;
    if (!start_job(&job, importer, raster))
        return false;
    job.source = importer->table_source;
    job.first_item = item;
    job.first_number = importer->table_patches;
    Facts own = *facts;
    job.ready.facts = &own;
    for (int64_t tile = 0, count = 1; tile < tiling_count(&job.tiling); tile++) {
        Box box = tiling_tile(&job.tiling, tile, &(Patches){0});
        double aside[2];
        for (int axis = 0; axis < 2; axis++)
            aside[axis] = importer->pixel_size *
                          (box.lo[axis] + (box.size[axis] - job.tiling.field.size[axis]) / 2.0);
        own.ctf = ctf_aside(facts->ctf, aside[0], aside[1]);
        memcpy(own.ctf.slope, facts->ctf.slope, sizeof own.ctf.slope);
        if (!import_tile(&job, item, &count, tile))
            return false;
    }
    importer->table_source = job.source;
    importer->table_patches += tiling_count(&job.tiling);
    importer->earlier_items++;
    return true;
}

bool importer_run_cut(Importer *importer, Raster *raster, int64_t item, Box box,
                      const Facts *facts) {
    Job job = {importer, raster, .source = importer->table_source, .first_item = item,
               .first_number = importer->table_patches++};
    int size[3];
    binned_size(raster->dim, box.size, (int)importer->options.bin, size);
    job.tiling = tiling_make(raster->dim, size, 0, MAX_SIDE);
    tiling_tile(&job.tiling, 0, &job.ready);
    job.ready.facts = facts;
    if (!buffer_reserve(&importer->pixels, volume_of(box.size), sizeof(float)) ||
        !raster_read_mirrored(raster, item, box, importer->pixels.data))
        return false;
    job.ready.values = importer->pixels.data;
    bool ok =
        take(&job, &(Grid){raster->dim, {box.size[0], box.size[1], box.size[2]}, job.ready.values},
             item) &&
        flush(&job);
    importer->table_source = job.source;
    importer->earlier_items++;
    return ok;
}

bool importer_run(Importer *importer, Raster *raster) {
    Job job;
    if (!start_job(&job, importer, raster))
        return false;
    char file[4 * PATH_MAX];
    text_encode(raster->bytes.input.name, file, sizeof file);
    job.ready.file = file;
    job.ready.file_form = raster->bytes.input.is_nameless ? FILE_PIPED
                          : importer->earlier_in_file     ? FILE_JOINED
                          : raster->items == 1            ? FILE_OF_ONE
                                                          : FILE_OF_MANY;
    int64_t tiles = tiling_count(&job.tiling);
    if (tiles > 1 && !raster_allow_any_order(raster))
        return false;
    int64_t count = tiles > 1 ? 1 : patches_per_frame(raster->size);
    for (int64_t item = 0; raster->items == UNKNOWN_EXTENT || item < raster->items; item += count)
        for (int64_t tile = 0; tile < tiles; tile++)
            if (!import_tile(&job, item, &count, tile))
                return false;
    importer->earlier_items += raster->items;
    importer->earlier_in_file += raster->items;
    return true;
}

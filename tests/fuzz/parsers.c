#include "tests/fuzz/parsers.h"

#include "formats/files/atom_file.h"
#include "formats/files/importer.h"
#include "formats/files/listing.h"
#include "formats/files/movie_file.h"
#include "formats/files/tuple_file.h"
#include "formats/reports/inventory.h"
#include "formats/reports/pose_reader.h"

#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

enum { PIPE_CAPACITY = 1 << 16 };

typedef struct {
    int descriptor;
    char path[32];
} Source;

static Source source_of(const uint8_t *data, size_t size, bool as_pipe) {
    int ends[2] = {-1, -1};
    if (!as_pipe)
        ends[1] = dup(ends[0] = memfd_create("input", 0));
    if ((as_pipe && pipe(ends) != 0) || write(ends[1], data, size) != (ssize_t)size)
        abort();
    close(ends[1]);
    Source source = {.descriptor = ends[0]};
    snprintf(source.path, sizeof source.path, "/proc/self/fd/%d", ends[0]);
    return source;
}

static void ignore_damage(const char *message) {
    (void)message;
}

static bool read_stream(const uint8_t *data, size_t size, void (*on_damage)(const char *)) {
    Source source = source_of(data, size, false);
    const char *path = source.path;
    Reader reader;
    bool whole, opened = reader_open(&reader, &path, 1, on_damage);
    json_decref(take_inventory(&reader, opened, &whole));
    reader_close(&reader);
    close(source.descriptor);
    return whole;
}

bool parse_stream(const uint8_t *data, size_t size) {
    return read_stream(data, size, NULL);
}

bool parse_salvaged_stream(const uint8_t *data, size_t size) {
    return read_stream(data, size, ignore_damage);
}

bool parse_resealed_stream(const uint8_t *data, size_t size) {
    uint8_t *copy = malloc(size + 1);
    if (!copy)
        abort();
    memcpy(copy, data, size);
    for (size_t start = 0, body; start + FRAME_HEAD_BYTES <= size;
         start += FRAME_HEAD_BYTES + body) {
        uint8_t *head = copy + start;
        body = read_unsigned(head + 16, 4, false) + read_unsigned(head + 20, 4, false);
        if (body <= size - start - FRAME_HEAD_BYTES)
            write_unsigned(head + 24, 4, crc32(0, head + FRAME_HEAD_BYTES, (uInt)body));
        write_unsigned(head + 28, 4, crc32(0, head, 28));
    }
    bool whole = parse_stream(copy, size);
    free(copy);
    return whole;
}

static bool drop_patches(void *context, const Patches *patches) {
    (void)context;
    size_t count = volume_of(patches->size) * (size_t)patches->span.count;
    if (first_non_finite(patches->values, count) < count)
        abort();
    return true;
}

static bool import(const uint8_t *data, size_t size, bool as_pipe) {
    Source source = source_of(data, size, as_pipe);
    Importer importer = {
        .options = {.bin = 1, .shard = {0, 1}, .are_fields = size % 2, .tile = 8, .radius = 3},
        .emit = drop_patches};
    Raster raster;
    bool ok = raster_open(&raster, source.path, &(RasterOptions){0}) && !raster.is_table;
    for (bool more = true; ok && more;)
        ok = importer_run(&importer, &raster) && raster_next(&raster, &more);
    raster_close(&raster);
    importer_free(&importer);
    close(source.descriptor);
    return ok;
}

bool parse_array(const uint8_t *data, size_t size) {
    bool from_pipe = size > PIPE_CAPACITY || import(data, size, true);
    return import(data, size, false) && from_pipe;
}

bool parse_movie(const uint8_t *data, size_t size) {
    enum { MOST_PIXELS = 1 << 16 };
    static float sum[MOST_PIXELS];
    Source source = source_of(data, size, false);
    MovieFile file;
    bool ok = movie_open(&file, source.path, 1) && volume_of(file.movie.size) <= MOST_PIXELS &&
              movie_load(&file, 1) && movie_sum(&file.movie, 1, sum);
    movie_close(&file);
    close(source.descriptor);
    return ok;
}

bool parse_tuples(const uint8_t *data, size_t size) {
    Source source = source_of(data, size, false);
    Setup setup = {.dim = 2 + (int)(size % 2),
                   .radius = 20,
                   .delta = 0.1,
                   .statistic = size % 4 < 2 ? STATISTIC_LAGS : STATISTIC_POINTS};
    Pool pool = {0};
    Plan plan;
    bool ok = tuple_file_load(source.path, &pool, &setup) && plan_make(&plan, &pool, &setup);
    pool_free(&pool);
    close(source.descriptor);
    return ok;
}

bool parse_atoms(const uint8_t *data, size_t size) {
    Source source = source_of(data, size, false);
    Atoms atoms = {0};
    bool ok = load_atoms(source.path, &atoms) && atoms.count;
    buffer_free(&atoms.places);
    close(source.descriptor);
    return ok;
}

static bool accept_pose(void *context, int64_t item, const Copy *copy) {
    (void)context, (void)item;
    return isfinite(copy->probability);
}

bool parse_poses(const uint8_t *data, size_t size) {
    Source source = source_of(data, size, false);
    bool ok = pose_list_read(source.path, 2, accept_pose, NULL) ||
              pose_list_read(source.path, 3, accept_pose, NULL);
    close(source.descriptor);
    return ok;
}

static bool accept_row(void *context, const Listed *listed) {
    (void)context;
    return listed->raster != NULL;
}

/* Every name in the table is looked for, so slashes are taken out to keep it in the working
 * directory. */
bool parse_star(const uint8_t *data, size_t size) {
    uint8_t *copy = malloc(size + 1);
    if (!copy)
        abort();
    for (size_t i = 0; i < size; i++)
        copy[i] = data[i] == '/' ? '_' : data[i];
    Source source = source_of(copy, size, false);
    Bytes bytes;
    Catalogue catalogue = {0};
    bool ok = bytes_open(&bytes, source.path);
    bytes.input.name = "table"; /* or names would be looked for among our own descriptors */
    ok =
        ok && listing_read(&bytes, &(ListingOptions){.catalogue = &catalogue, .visit = accept_row});
    catalogue_free(&catalogue);
    bytes_close(&bytes);
    close(source.descriptor);
    free(copy);
    return ok;
}

/* The names in it are not followed. */
bool parse_foreign_table(const uint8_t *data, size_t size) {
    Source source = source_of(data, size, false);
    Raster raster;
    static Star star;
    star = (Star){.lines.bytes = &raster.bytes};
    bool ok = raster_open(&raster, source.path, &(RasterOptions){0}) && raster.is_table;
    for (bool more = true; ok && more;)
        ok = star_next_row(&star, &more);
    star_free(&star);
    raster_close(&raster);
    close(source.descriptor);
    return ok;
}

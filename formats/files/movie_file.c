#include "formats/files/movie_file.h"

#include "common/core/base/limits.h"
#include "common/core/base/text.h"
#include "formats/files/parsers.h"
#include "formats/files/recognise.h"
#include "formats/files/spreadsheet.h"
#include "formats/files/tiff_movie.h"

#include <string.h>

/* In bytes: the most that the counts of a movie may take. */
#define MOST_HELD 0x1p35

static void reverse_rows(float *values, int width, int rows) {
    for (int y = 0; y < rows / 2; y++)
        for (int x = 0; x < width; x++) {
            float *own = &values[(size_t)y * width + x],
                  *other = &values[(size_t)(rows - 1 - y) * width + x], kept = *own;
            *own = *other;
            *other = kept;
        }
}

static bool read_rows(void *context, int frame, int first_row, int rows, float *values) {
    MovieFile *file = context;
    const int *size = file->movie.size;
    size_t count = (size_t)rows * size[0];
    Box box = {{0, file->reverses_rows ? size[1] - first_row - rows : first_row, 0},
               {size[0], rows, 1}};
    bool ok;
#pragma omp critical(movie_raster)
    ok = raster_read(&file->raster, frame, &(int64_t){1}, box, values);
    if (ok && file->reverses_rows)
        reverse_rows(values, size[0], rows);
    return ok && (first_non_finite(values, count) == count ||
                  FAIL("frame %d holds NaN or infinity", frame + 1));
}

static bool open_frames(MovieFile *file, const char *path, int group) {
    Raster *raster = &file->raster;
    unsigned char head[PEEK_SIZE];
    size_t got;
    bool holds_counts = false;
    raster->options = (RasterOptions){.dim = 2, .is_tiled = true};
    if (!bytes_open(&raster->bytes, path) || !bytes_spool(&raster->bytes) ||
        !bytes_peek(&raster->bytes, 0, head, &got))
        return false;
    file->reverses_rows = picture_decoder(head) == tiff_decode;
    if (file->reverses_rows && !tiff_movie_open(file, group, &holds_counts))
        return false;
    if (holds_counts)
        return true;
    if (!raster_start(raster) || (raster->is_table && !FAIL("it is a table, not a movie")))
        return false;
    file->pixel_size = raster->pixel_size;
    file->movie = (Movie){{raster->size[0], raster->size[1], 1},
                          (int)min_int64(raster->items, INT32_MAX),
                          .read = read_rows,
                          .context = file};
    return true;
}

bool movie_open(MovieFile *file, const char *path, int group) {
    *file = (MovieFile){.raster.bytes.input.descriptor = -1};
    const Movie *movie = &file->movie;
    if (!open_frames(file, path, group))
        return false;
    if (movie->frames < LEAST_FRAMES || movie->frames > MOST_FRAMES)
        return FAIL("it has %d frame%s, and a movie needs %d to %d", movie->frames,
                    movie->frames == 1 ? "" : "s", LEAST_FRAMES, MOST_FRAMES);
    double pixels = (double)volume_of(movie->size);
    return (min_int(movie->size[0], movie->size[1]) >= LEAST_MOVIE_SIDE &&
            pixels <= MAX_PATCH_PIXELS && pixels * movie->frames <= MOST_HELD) ||
           FAIL("%d frames of %d by %d pixels are beyond the limits", movie->frames, movie->size[0],
                movie->size[1]);
}

bool movie_load(MovieFile *file, int threads) {
    return file->movie.read || tiff_movie_load(file, threads);
}

void movie_close(MovieFile *file) {
    raster_close(&file->raster);
    pool_free(&file->pool);
}

bool load_camera_image(const char *path, Pool *pool, Grid *image) {
    if (!load_grid(path, (RasterOptions){.dim = 2, .is_tiled = true}, pool, image, &(double){0}))
        return false;
    if (names_tiff(path))
        reverse_rows(image->values, image->size[0], image->size[1]);
    return true;
}

/* Each row is x, y, width and height. */
static bool read_boxes(Spreadsheet *sheet, Grid *factors) {
    Box whole = box_of_size(factors->size);
    for (bool more; spreadsheet_next_row(sheet, &more);) {
        double box[4];
        if (!more)
            return true;
        for (int column = 0; column < 4; column++)
            if (!spreadsheet_number(sheet, column, &box[column]))
                return false;
        if (box[0] < 0 || box[1] < 0 || box[0] >= whole.size[0] || box[1] >= whole.size[1] ||
            fmin(box[2], box[3]) < 0 || fmax(box[2], box[3]) > MAX_SIDE)
            return FAIL("line %lld: the box lies outside the frames", sheet->lines.number);
        Box inside = box_intersection(
            whole, (Box){{(int)box[0], (int)box[1], 0}, {(int)box[2], (int)box[3], 1}});
        FOR_EACH_POINT (pixel, inside)
            factors->values[box_index(&whole, pixel)] = 0;
    }
    return false;
}

bool load_defects(const char *path, Grid *factors) {
    if (text_ends_with(path, ".txt")) {
        Bytes bytes;
        Spreadsheet sheet = {.lines.bytes = &bytes, .separator = ' ', .is_settled = true};
        bool ok = bytes_open(&bytes, path) && read_boxes(&sheet, factors);
        buffer_free(&sheet.lines.text);
        bytes_close(&bytes);
        return ok || FAIL_IN(path);
    }
    Pool pool = {0};
    Grid marks;
    bool ok = load_camera_image(path, &pool, &marks) &&
              (memcmp(marks.size, factors->size, sizeof marks.size) == 0 ||
               FAIL("the defects %s have %d by %d pixels, unlike the frames", path, marks.size[0],
                    marks.size[1]));
    for (size_t i = 0; ok && i < volume_of(marks.size); i++)
        factors->values[i] = marks.values[i] != 0 ? 0 : factors->values[i];
    pool_free(&pool);
    return ok;
}

#include "common/defocus/periodogram.h"

#include "common/defocus/tuning.h"

#include <string.h>

static bool reshape(Periodogram *periodogram, int side, double pixel_size) {
    Transform *transform = &periodogram->transform;
    if (!transform_make_cube(transform, 2, side))
        return false;
    periodogram->side = side;
    periodogram->regions = NULL;
    periodogram->pixel_size = pixel_size;
    periodogram->power = memset(transform->gain[0], 0, transform->count * sizeof(float));
    return true;
}

bool periodogram_start(Periodogram *periodogram, const int size[3], double pixel_size) {
    int shorter = min_int(size[0], size[1]);
    if (shorter < LEAST_MICROGRAPH)
        return FAIL("a side of %d pixels is too small to show Thon rings; at least %d are needed",
                    shorter, LEAST_MICROGRAPH);
    int side = min_int(
        shorter, fast_size((int)fmax(LEAST_TILE, fmin(MOST_TILE, TILE_SPAN / pixel_size)), false));
    while (fast_size(side, false) != side)
        side--;
    periodogram->height = size[1];
    return reshape(periodogram, side, pixel_size);
}

void periodogram_free(Periodogram *periodogram) {
    transform_free(&periodogram->transform);
    buffer_free(&periodogram->region_room);
}

int tiles_along(const Periodogram *periodogram, int length) {
    return 1 + (int)ceil((length - periodogram->side) / (TILE_STEP * periodogram->side));
}

int tile_start(const Periodogram *periodogram, int length, int index) {
    return (int)((int64_t)index * (length - periodogram->side) /
                 max_int(1, tiles_along(periodogram, length) - 1));
}

static void add_tile(const Periodogram *periodogram, const float *corner, size_t pitch,
                     const float *taper) {
    const Transform *transform = &periodogram->transform;
    size_t side = (size_t)periodogram->side;
    double total = 0;
    for (size_t y = 0; y < side; y++)
#pragma omp simd reduction(+ : total)
        for (size_t x = 0; x < side; x++)
            total += corner[y * pitch + x];
    float mean = (float)(total / (double)(side * side));
    for (size_t y = 0; y < side; y++)
        for (size_t x = 0; x < side; x++)
            transform->values[0][y * side + x] =
                (corner[y * pitch + x] - mean) * taper[x] * taper[y];
    transform_forward(transform, transform->values[0], transform->spectrum[0]);
    for (size_t i = 0; i < transform->count; i++)
        periodogram->power[i] += power_of(transform->spectrum[0][i]);
}

static void set_taper(int side, float taper[MOST_TILE]) {
    for (int x = 0; x < side; x++)
        taper[x] =
            (float)(square(sin(M_PI / 2 *
                               fmin(1, (min_int(x, side - 1 - x) + 0.5) / (TILE_EDGE * side)))) /
                    sqrt(side));
}

void periodogram_add_strip(const Periodogram *periodogram, const float *strip, int width) {
    float taper[MOST_TILE];
    set_taper(periodogram->side, taper);
    for (int index = 0; index < tiles_along(periodogram, width); index++)
        add_tile(periodogram, strip + tile_start(periodogram, width, index), (size_t)width, taper);
}

static bool start_regions(Periodogram *periodogram) {
    size_t count = periodogram->transform.count,
           bytes = REGIONS * (sizeof(Region) + count * sizeof(float));
    if (!buffer_reserve(&periodogram->region_room, bytes, 1))
        return false;
    Region *regions = periodogram->regions = memset(periodogram->region_room.data, 0, bytes);
    for (size_t i = 0; i < REGIONS; i++)
        regions[i].power = (float *)(regions + REGIONS) + i * count;
    return true;
}

/* The regions at the two edges get the same number of tiles. */
static int region_of(const Periodogram *periodogram, int length, int index) {
    return (2 * index + 1) * REGIONS_ALONG / (2 * tiles_along(periodogram, length));
}

bool periodogram_add_to_regions(Periodogram *periodogram, const float *strip, int width,
                                int index) {
    if (!periodogram->regions && !start_regions(periodogram))
        return false;
    float taper[MOST_TILE];
    set_taper(periodogram->side, taper);
    const int lengths[2] = {width, periodogram->height};
    for (int column = 0; column < tiles_along(periodogram, width); column++) {
        const int tile[2] = {column, index};
        Region *region = periodogram->regions + region_of(periodogram, width, column) +
                         (ptrdiff_t)REGIONS_ALONG * region_of(periodogram, lengths[1], index);
        add_tile(periodogram, strip + tile_start(periodogram, width, column), (size_t)width, taper);
        for (size_t i = 0; i < periodogram->transform.count; i++)
            region->power[i] += power_of(periodogram->transform.spectrum[0][i]);
        region->tiles++;
        for (int axis = 0; axis < 2; axis++)
            region->total[axis] +=
                periodogram->pixel_size * (tile_start(periodogram, lengths[axis], tile[axis]) +
                                           (periodogram->side - lengths[axis]) / 2.0);
    }
    return true;
}

bool periodogram_from_amplitudes(Periodogram *periodogram, const Grid *amplitudes,
                                 double pixel_size) {
    int side = amplitudes->size[0];
    float low, high;
    grid_range(amplitudes, &low, &high);
    if (side != amplitudes->size[1] || side < LEAST_MICROGRAPH || side > 2 * MOST_TILE)
        return FAIL("a spectrum must be square, with %d to %d pixels a side", LEAST_MICROGRAPH,
                    2 * MOST_TILE);
    if (low < 0)
        return FAIL("it has negative values, so it is no spectrum of amplitudes; leave out "
                    "--spectra for a micrograph");
    if (!reshape(periodogram, side, pixel_size))
        return false;
    const Box *half = &periodogram->transform.frequencies;
    FOR_EACH_POINT (k, *half) {
        float amplitude =
            amplitudes
                ->values[(size_t)((k[1] + side / 2) % side) * side + (k[0] + side / 2) % side];
        periodogram->power[box_index(half, k)] = amplitude * amplitude;
    }
    return true;
}

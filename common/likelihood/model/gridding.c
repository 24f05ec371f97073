#include "common/likelihood/model/gridding.h"

#include "common/core/base/team.h"
#include "common/likelihood/model/cubes.h"

#include <string.h>

/* In pixels: the width of the soft edge of a map's ball. An image or a volume may fill its own. */
#define BALL_EDGE 2.0
/* The level of the solvent is the mean at this many points of the ball's edge. */
enum { SOLVENT_POINTS = 1000 };

bool gridding_shape(Gridding *gridding, int reach) {
    int padded = gridding->lattice->padded,
        side = min_int(padded, fast_size(max_int(LEAST_FOURIER_SIDE, 2 * reach), false));
    gridding->voxel = (double)padded / side;
    return transform_make_cube(&gridding->transform, gridding->lattice->signal_dim, side);
}

void gridding_release(Gridding *gridding) {
    transform_free(&gridding->transform);
}

static int signed_index(int index, int side) {
    return 2 * index >= side ? index - side : index;
}

static float *row_at(const Transform *transform, int y, int z) {
    return transform->values[0] + ((size_t)z * transform->size[1] + y) * transform->size[0];
}

/* Linear interpolation of a spectrum multiplies its signal by sinc^2 along each axis. Sums of z
 * have been inserted too, which makes that (2 + cos) / 3. */
typedef enum { UNDO_INTERPOLATION, AS_INTERPOLATED, UNDO_INSERTION } Correction;

static void correct(const Gridding *gridding, Correction correction) {
    const Transform *transform = &gridding->transform;
    int side = transform->size[0];
    float gains[4 * MAX_BAND] = {0};
    for (int i = 0; i < side; i++) {
        double phase = M_PI * signed_index(i, side) / side,
               interpolation = i ? square(sin(phase) / phase) : 1;
        gains[i] =
            (float)(correction == UNDO_INTERPOLATION ? 1 / interpolation
                    : correction == AS_INTERPOLATED  ? interpolation
                                                     : 3 * interpolation / (2 + cos(2 * phase)));
    }
#pragma omp parallel for num_threads(team_for(transform->pixel_count))
    for (int z = 0; z < transform->size[2]; z++)
        for (int y = 0; y < side; y++) {
            float *values = row_at(transform, y, z);
            float across = gains[y] * gains[z];
            for (int x = 0; x < side; x++)
                values[x] *= across * gains[x];
        }
}

void gridding_cut(const Gridding *gridding) {
    const Setup *setup = gridding->lattice->setup;
    const Transform *transform = &gridding->transform;
    int side = transform->size[0];
    double width = fmax(setup->is_projected ? BALL_EDGE : 0, gridding->voxel),
           middle = setup->is_projected ? setup->radius : support_radius(setup) + width / 2;
    float edge = (float)(width / gridding->voxel),
          outer = (float)(middle / gridding->voxel) + edge / 2;
#pragma omp parallel for num_threads(team_for(transform->pixel_count))
    for (int z = 0; z < transform->size[2]; z++)
        for (int y = 0; y < side; y++) {
            float *values = row_at(transform, y, z);
            float across = (float)(square(signed_index(y, side)) + square(signed_index(z, side)));
            if (across > outer * outer) {
                memset(values, 0, (size_t)side * sizeof *values);
                continue;
            }
            for (int x = 0; x < side; x++) {
                float along = (float)signed_index(x, side),
                      depth = (outer - sqrtf(across + along * along)) / edge;
                values[x] *= depth <= 0 ? 0 : depth < 1 ? depth * depth * (3 - 2 * depth) : 1;
            }
        }
}

/* Projections, fields and a CTF do not fix the level of the solvent. Any but 0 would make a step at
 * the ball's edge, which both halves share at every frequency. Among packed neighbours, that step
 * makes EM swing to and fro. */
static void zero_the_solvent(const Gridding *gridding) {
    const Transform *transform = &gridding->transform;
    int side = transform->size[0];
    const Setup *setup = gridding->lattice->setup;
    /* An image or a volume may fill its ball. */
    double radius =
               (setup->is_projected ? setup->radius : support_radius(setup) + 1) / gridding->voxel,
           total = 0;
    Box whole = box_of_size(transform->size);
    for (int i = 0; i < SOLVENT_POINTS; i++) {
        /* The middle row of a frame lies on the equator. */
        Rotation frame = spiral_frame(i, SOLVENT_POINTS);
        int point[3];
        for (int axis = 0; axis < 3; axis++)
            point[axis] = wrap((int)lround(radius * frame.matrix[transform->dim - 1][axis]), side);
        total += transform->values[0][box_index(&whole, point)];
    }
    float level = (float)(total / SOLVENT_POINTS);
    for (size_t i = 0; i < transform->pixel_count; i++)
        transform->values[0][i] -= level;
}

/* The spectrum lies in the transform's scratch, which saves a copy as large as the map. */
static float complex *spectrum_row(const Transform *transform, const int start[3]) {
    int side = transform->size[0];
    return transform->scratch +
           ((size_t)wrap(start[2], side) * side + wrap(start[1], side)) * (side / 2 + 1);
}

/* Clears the spectrum, and gives the points that it shares with a half cube. */
static Box start_spectrum(const Transform *transform, const HalfCube *cube) {
    int last = min_int(cube->reach, transform->size[0] / 2 - 1), depth = min_int(last, cube->depth);
    memset(transform->scratch, 0, transform->count * sizeof(float complex));
    return (Box){{0, -last, -depth}, {last + 1, 2 * last + 1, 2 * depth + 1}};
}

static void finish_spectrum(const Gridding *gridding, Correction correction) {
    const Transform *transform = &gridding->transform;
    transform_back(transform, transform->scratch, NULL, transform->values[0]);
    correct(gridding, correction);
}

static void divide_row(const Gridding *gridding, const HalfCube *sums, int count,
                       const ByShell *damping, double scale, const int start[3], int length) {
    ptrdiff_t first = cube_index(sums, 0, start[1], start[2]);
    float complex *row = spectrum_row(&gridding->transform, start);
    for (int x = 0; x < length; x++) {
        float point[SUM_CHANNELS] = {0};
        for (int i = 0; i < count; i++)
            for (int k = 0; k < SUM_CHANNELS; k++)
                point[k] += sums[i].values[SUM_CHANNELS * (first + x) + k];
        if (!(point[2] > 0))
            continue;
        double term =
            damping->at[min_int(shell_in_cube(gridding->lattice, x, start[1], start[2]), MAX_BAND)];
        row[x] = (point[0] + I * point[1]) * (float)(scale / (point[2] + (x ? term : term / 2)));
    }
}

static void divide(const Gridding *gridding, const HalfCube *sums, int count,
                   const ByShell *damping, double scale) {
    const Transform *transform = &gridding->transform;
    Box shared = start_spectrum(transform, sums);
#pragma omp parallel for num_threads(team_for(transform->pixel_count))
    for (int z = shared.lo[2]; z <= -shared.lo[2]; z++)
        for (int y = shared.lo[1]; y <= -shared.lo[1]; y++)
            divide_row(gridding, sums, count, damping, scale, (int[]){0, y, z}, shared.size[0]);
    transform_back(transform, transform->scratch, NULL, transform->values[0]);
}

void gridding_solve(const Gridding *gridding, const HalfCube *sums, int count,
                    const ByShell *damping, double scale) {
    divide(gridding, sums, count, damping, scale);
    const Setup *setup = gridding->lattice->setup;
    if (setup->is_projected || setup->has_ctf || setup->model == MODEL_MTD)
        zero_the_solvent(gridding);
    correct(gridding, UNDO_INSERTION);
    gridding_cut(gridding);
}

void gridding_solve_slices(const Gridding *gridding, const HalfCube *sums, int count,
                           const ByShell *damping, double scale) {
    divide(gridding, sums, count, damping, scale);
    zero_the_solvent(gridding);
    correct(gridding, UNDO_INTERPOLATION);
}

void gridding_take_gradient(const Gridding *gridding, const HalfCube *residuals) {
    const Transform *transform = &gridding->transform;
    Box shared = start_spectrum(transform, residuals);
    FOR_EACH_ROW (start, shared) {
        const float *point =
            residuals->values + SUM_CHANNELS * cube_index(residuals, 0, start[1], start[2]);
        float complex *row = spectrum_row(transform, start);
        for (int x = 0; x < shared.size[0]; x++, point += SUM_CHANNELS)
            row[x] = (point[0] + I * point[1]) * ((float)transform->pixel_count / (x ? 2.F : 1.F));
    }
    /* The origin holds the plain sum, so its part gets no correction. */
    float level = crealf(transform->scratch[0]) / (float)transform->pixel_count;
    transform->scratch[0] = 0;
    finish_spectrum(gridding, UNDO_INTERPOLATION);
    for (size_t i = 0; i < transform->pixel_count; i++)
        transform->values[0][i] += level;
}

void gridding_take_map(const Gridding *gridding, const HalfCube *map) {
    Box shared = start_spectrum(&gridding->transform, map);
    float *origin = map->values + MAP_CHANNELS * cube_index(map, 0, 0, 0), sum = *origin;
    cube_origin_from_sum(map);
    FOR_EACH_ROW (start, shared)
        memcpy(spectrum_row(&gridding->transform, start),
               map->values + MAP_CHANNELS * cube_index(map, 0, start[1], start[2]),
               (size_t)shared.size[0] * sizeof(float complex));
    *origin = sum;
    finish_spectrum(gridding, AS_INTERPOLATED);
}

void gridding_give_map(const Gridding *gridding, const HalfCube *map) {
    const Transform *transform = &gridding->transform;
    correct(gridding, UNDO_INTERPOLATION);
    transform_forward(transform, transform->values[0], transform->scratch);
    int length = min_int(map->reach + 2, transform->size[0] / 2 + 1);
    Box rows = {{0, -map->reach, -map->depth}, {1, 2 * map->reach + 1, 2 * map->depth + 1}};
    FOR_EACH_ROW (start, rows) {
        float complex *row = (float complex *)map->values + cube_index(map, 0, start[1], start[2]);
        memcpy(row, spectrum_row(transform, start), (size_t)length * sizeof *row);
        memset(row + length, 0, (size_t)(map->reach + 2 - length) * sizeof *row);
    }
    cube_origin_to_sum(map);
}

void gridding_filter(const Gridding *gridding, const ByShell *gain) {
    const Transform *transform = &gridding->transform;
    float by_ring[RINGS];
    for (int ring = 0; ring < RINGS; ring++) {
        double place =
            fmin(MAX_BAND - 1, ring_frequency(ring) / gridding->voxel * gridding->lattice->box);
        int shell = (int)place;
        by_ring[ring] =
            (float)(gain->at[shell] + (place - shell) * (gain->at[shell + 1] - gain->at[shell]));
    }
    transform_forward(transform, transform->values[0], transform->scratch);
    transform_back_by_rings(transform, transform->scratch, by_ring, false, transform->values[0]);
}

void gridding_take(const Gridding *gridding, const Grid *signal) {
    transform_embed(&gridding->transform, signal, gridding->transform.values[0]);
}

void gridding_give(const Gridding *gridding, Grid *signal) {
    transform_extract(&gridding->transform, gridding->transform.values[0], signal);
}

ByShell shells_within(int band) {
    ByShell gain = {0};
    for (int shell = 0; shell <= band; shell++)
        gain.at[shell] = 1;
    return gain;
}

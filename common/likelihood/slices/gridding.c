#include "common/likelihood/slices/gridding.h"

#include "common/likelihood/slices/tuning.h"

#include <string.h>

bool gridder_shape(Gridder *gridder, int reach) {
    int padded = gridder->lattice->padded,
        side = min_int(padded, fast_size(max_int(LEAST_FOURIER_SIDE, 2 * reach), false));
    gridder->voxel = (double)padded / side;
    return transform_make_cube(&gridder->transform, 3, side);
}

bool gridder_shape_fully(Gridder *gridder) {
    return gridder_shape(gridder, gridder->lattice->padded);
}

static int signed_index(int index, int side) {
    return 2 * index >= side ? index - side : index;
}

/* Trilinear interpolation of a spectrum multiplies its map by sinc^2 along each axis. This divides
 * by that, and keeps what is within the ball. */
static void correct_in_ball(const Gridder *gridder, bool has_soft_edge) {
    int side = gridder->transform.size[0];
    float correction[2 * MAX_ROW], *values = gridder->transform.values[0];
    for (int i = 0; i < side; i++) {
        double phase = M_PI * signed_index(i, side) / side;
        correction[i] = i ? (float)square(phase / sin(phase)) : 1;
    }
    float edge = (float)(fmax(BALL_EDGE, gridder->voxel) / gridder->voxel),
          outer = (float)(gridder->lattice->radius / gridder->voxel) + edge / 2;
    for (int z = 0; z < side; z++)
        for (int y = 0; y < side; y++, values += side) {
            float across = (float)(square(signed_index(y, side)) + square(signed_index(z, side)));
            if (across > outer * outer) {
                memset(values, 0, (size_t)side * sizeof *values);
                continue;
            }
            for (int x = 0; x < side; x++) {
                float along = (float)signed_index(x, side),
                      depth = (outer - sqrtf(across + along * along)) / edge;
                float kept = depth <= 0                   ? 0
                             : depth < 1 && has_soft_edge ? depth * depth * (3 - 2 * depth)
                                                          : 1;
                values[x] *= kept * correction[x] * correction[y] * correction[z];
            }
        }
}

/* Images do not fix the level of the solvent. Any but 0 would make a step at the ball's edge, which
 * both halves share at every frequency. */
static void zero_the_solvent(const Gridder *gridder) {
    const Transform *transform = &gridder->transform;
    int side = transform->size[0];
    double radius = gridder->lattice->radius / gridder->voxel, total = 0;
    for (int i = 0; i < SOLVENT_POINTS; i++) {
        double z = 1 - (2 * i + 1.0) / SOLVENT_POINTS, across = sqrt(1 - z * z),
               azimuth = i * M_PI * (3 - sqrt(5));
        int point[3] = {(int)lround(radius * across * cos(azimuth)),
                        (int)lround(radius * across * sin(azimuth)), (int)lround(radius * z)};
        total +=
            transform
                ->values[0][((size_t)wrap(point[2], side) * side + wrap(point[1], side)) * side +
                            wrap(point[0], side)];
    }
    float level = (float)(total / SOLVENT_POINTS);
    for (size_t i = 0; i < transform->pixel_count; i++)
        transform->values[0][i] -= level;
}

static float complex *spectrum_row(const Transform *transform, int y, int z) {
    int side = transform->size[0];
    return transform->spectrum[0] + ((size_t)wrap(z, side) * side + wrap(y, side)) * (side / 2 + 1);
}

void gridder_solve(const Gridder *gridder, SliceSums sums, const ByShell *damping,
                   double contrast) {
    const Transform *transform = &gridder->transform;
    int reach = sums.parts[0]->reach, last = min_int(reach, transform->size[0] / 2 - 1);
    memset(transform->spectrum[0], 0, transform->count * sizeof(float complex));
    for (int z = -last; z <= last; z++)
        for (int y = -last; y <= last; y++) {
            float total[MAX_ROW][SUM_CHANNELS];
            slices_row(sums, half_cube_index(reach, 0, y, z), last + 1, total);
            float complex *row = spectrum_row(transform, y, z);
            for (int x = 0; x <= last; x++) {
                if (!(total[x][2] > 0))
                    continue;
                double term =
                    damping->at[min_int(lattice_shell(gridder->lattice, x, y, z), MAX_BAND)];
                row[x] = (total[x][0] + I * total[x][1]) *
                         (float)(contrast / (total[x][2] + (x ? term : term / 2)));
            }
        }
    transform_back(transform, transform->spectrum[0], NULL, transform->values[0]);
    zero_the_solvent(gridder);
    correct_in_ball(gridder, true);
}

void gridder_filter(const Gridder *gridder, const ByShell *gain) {
    const Transform *transform = &gridder->transform;
    float by_ring[RINGS];
    for (int ring = 0; ring < RINGS; ring++) {
        double place =
            fmin(MAX_BAND - 1, ring_frequency(ring) / gridder->voxel * gridder->lattice->box);
        int shell = (int)place;
        by_ring[ring] =
            (float)(gain->at[shell] + (place - shell) * (gain->at[shell + 1] - gain->at[shell]));
    }
    transform_forward(transform, transform->values[0], transform->spectrum[0]);
    transform_back_by_rings(transform, transform->spectrum[0], by_ring, false,
                            transform->values[0]);
}

void gridder_take(const Gridder *gridder, const Grid *map) {
    transform_embed(&gridder->transform, map, gridder->transform.values[0]);
}

void gridder_give(const Gridder *gridder, Grid *map) {
    transform_extract(&gridder->transform, gridder->transform.values[0], map);
}

void gridder_resample(const Gridder *fine, const Gridder *coarse) {
    const Transform *from = &fine->transform, *to = &coarse->transform;
    int last = to->size[0] / 2 - 1;
    transform_forward(from, from->values[0], from->spectrum[0]);
    memset(to->spectrum[0], 0, to->count * sizeof(float complex));
    for (int z = -last; z <= last; z++)
        for (int y = -last; y <= last; y++)
            memcpy(spectrum_row(to, y, z), spectrum_row(from, y, z),
                   (size_t)(last + 1) * sizeof(float complex));
    transform_back(to, to->spectrum[0], NULL, to->values[0]);
}

void gridder_to_slices(const Gridder *gridder, const HalfCube *cube) {
    const Transform *transform = &gridder->transform;
    correct_in_ball(gridder, false);
    transform_forward(transform, transform->values[0], transform->spectrum[0]);
    int reach = cube->reach, length = min_int(reach + 2, transform->size[0] / 2 + 1);
    for (int z = -reach; z <= reach; z++)
        for (int y = -reach; y <= reach; y++) {
            float complex *row = (float complex *)cube->values + half_cube_index(reach, 0, y, z);
            memcpy(row, spectrum_row(transform, y, z), (size_t)length * sizeof *row);
            memset(row + length, 0, (size_t)(reach + 2 - length) * sizeof *row);
        }
}

ByShell low_pass_at(int band) {
    ByShell gain = {0};
    for (int shell = 0; shell <= band; shell++)
        gain.at[shell] = 1;
    return gain;
}

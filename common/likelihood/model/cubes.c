#include "common/likelihood/model/cubes.h"

#include "common/core/base/team.h"

#include <stdlib.h>

/* A point of a cube with less than this share of the W nearby moves only that part of the way. */
#define NEARBY_WEIGHT 0.25
/* The same for the largest W, in images and volumes. A cut lets strong shells leak into weak
 * ones, where a whole step would amplify that. */
#define PEAK_WEIGHT 0.03

/* The stored points that the lattice turns, and the change of sign, take one point to. */
typedef struct {
    int count;
    struct {
        float *values;
        float sign, share;
    } at[2 * 24];
} Orbit;

/* False unless the point is the first of its orbit in storage. */
static bool find_orbit(const Symmetry *symmetry, const HalfCube *sums, const int point[3],
                       Orbit *orbit) {
    ptrdiff_t own = cube_index(sums, point[0], point[1], point[2]);
    orbit->count = 0;
    for (const LatticeTurn *turn = symmetry->turns; turn < symmetry->turns + symmetry->turn_count;
         turn++) {
        int x = turn->sign[0] * point[turn->from[0]], y = turn->sign[1] * point[turn->from[1]],
            z = turn->sign[2] * point[turn->from[2]];
        for (int sign = x < 0 ? -1 : 1; sign >= (x > 0 ? 1 : -1); sign -= 2) {
            ptrdiff_t index = cube_index(sums, sign * x, sign * y, sign * z);
            if (index < own)
                return false;
            orbit->at[orbit->count].values = sums->values + SUM_CHANNELS * index;
            orbit->at[orbit->count].sign = (float)sign;
            orbit->at[orbit->count++].share = x ? 1 : 0.5F;
        }
    }
    return true;
}

static void sum_orbit(const Orbit *orbit) {
    float total[SUM_CHANNELS] = {0};
    for (int i = 0; i < orbit->count; i++)
        for (int k = 0; k < SUM_CHANNELS; k++)
            total[k] += (k == 1 ? orbit->at[i].sign : 1) * orbit->at[i].values[k];
    for (int i = 0; i < orbit->count; i++)
        for (int k = 0; k < SUM_CHANNELS; k++)
            orbit->at[i].values[k] =
                (k == 1 ? orbit->at[i].sign : 1) * orbit->at[i].share * total[k];
}

/* How many points of a row a slice can touch. */
static int row_length(int reach, int y, int z) {
    int room = (reach + 2) * (reach + 2) - y * y - z * z;
    return room < 0 ? 0 : min_int(reach, (int)sqrt(room)) + 1;
}

static Box rows_of(const HalfCube *cube) {
    return (Box){{0, -cube->reach, -cube->depth}, {1, 2 * cube->reach + 1, 2 * cube->depth + 1}};
}

static float *sums_at(const HalfCube *sums, const int start[3]) {
    return sums->values + SUM_CHANNELS * cube_index(sums, 0, start[1], start[2]);
}

void cube_symmetrise(const Symmetry *symmetry, const HalfCube *sums) {
    Box rows = rows_of(sums);
    FOR_EACH_ROW (start, rows)
        for (int x = 0,
                 end = symmetry->turn_count > 1 ? row_length(sums->reach, start[1], start[2]) : 1;
             x < end; x++) {
            Orbit orbit;
            if (find_orbit(symmetry, sums, (int[]){x, start[1], start[2]}, &orbit))
                sum_orbit(&orbit);
        }
}

static int shell_of(const Lattice *lattice, int x, const int start[3]) {
    return min_int(MAX_BAND, shell_in_cube(lattice, x, start[1], start[2]));
}

/* The mean W on each shell or, with `of_power`, the mean of |z|^2. */
static ByShell shell_means(const Lattice *lattice, const HalfCube *sums, bool of_power) {
    ByShell total = {0}, count = {0};
    Box rows = rows_of(sums);
    FOR_EACH_ROW (start, rows) {
        const float *point = sums_at(sums, start);
        for (int x = 0, end = row_length(sums->reach, start[1], start[2]); x < end;
             x++, point += SUM_CHANNELS) {
            int shell = shell_of(lattice, x, start);
            total.at[shell] +=
                of_power ? (x ? 1 : 2) * (square(point[0]) + square(point[1])) : point[2];
            count.at[shell] += x ? 1 : 0.5;
        }
    }
    for (int shell = 0; shell <= MAX_BAND; shell++)
        total.at[shell] /= fmax(0.5, count.at[shell]);
    return total;
}

ByShell cube_weights(const Lattice *lattice, const HalfCube *sums, int band) {
    ByShell mean = shell_means(lattice, sums, false);
    for (int shell = band + 1; shell <= MAX_BAND; shell++)
        mean.at[shell] = 0;
    return mean;
}

/* The part of W that was applied before the cut. The noise of a patch is applied after it, so it
 * causes no leak; and while a map is poor, it is mostly signal. */
static double share_before_cut(const Lattice *lattice, const Spectrum *noise, int shell) {
    double frequency = fmin(0.5, (double)shell / lattice->box);
    return lattice->setup->model == MODEL_MTD
               ? 1
               : spectrum_at(noise, ring_of(frequency)) *
                     square(setup_whitening_at(lattice->setup, frequency));
}

ByShell least_weights(const Lattice *lattice, const Spectrum *noise, const ByShell *weights) {
    ByShell least = {0};
    double peak = 0, peak_before = 0;
    for (int shell = 0; shell <= lattice->top_band && !lattice->setup->is_projected; shell++) {
        peak = fmax(peak, weights->at[shell]);
        peak_before =
            fmax(peak_before, weights->at[shell] * share_before_cut(lattice, noise, shell));
    }
    for (int shell = 0; shell < MAX_BAND && weights->at[shell] > 0; shell++) {
        double nearby = fmax(weights->at[shell],
                             fmax(weights->at[max_int(0, shell - 1)], weights->at[shell + 1]));
        least.at[shell] =
            fmax(NEARBY_WEIGHT * nearby,
                 PEAK_WEIGHT * fmin(peak, peak_before / share_before_cut(lattice, noise, shell)));
    }
    return least;
}

/* Noise gives z the variance 2 W, of which linear insertion keeps two thirds along each axis. */
ByShell cube_variances(const Lattice *lattice, const HalfCube *residuals) {
    ByShell mean = shell_means(lattice, residuals, true);
    for (int shell = 0; shell <= MAX_BAND; shell++)
        mean.at[shell] /= 2 * pow(2.0 / 3, lattice->signal_dim);
    return mean;
}

/* Interpolating and then inserting smooths a map by (1, 4, 1) / 6 along each axis. This does so
 * across the rows, at x from -1 on. Points beyond the map's reach count as 0. */
static void smooth_across(const HalfCube *map, const int start[3], int length, float complex *row) {
    static const float taps[3] = {1.F / 6, 4.F / 6, 1.F / 6};
    const float complex *values = (const float complex *)map->values;
    for (int x = -1; x <= length; x++)
        row[x] = 0;
    length = min_int(length, map->reach + 1);
    for (int k = map->depth ? 0 : 3; k < (map->depth ? 9 : 6); k++) {
        int y = start[1] + k % 3 - 1, z = start[2] + k / 3 - 1;
        if (abs(y) > map->reach || abs(z) > map->depth)
            continue;
        float tap = taps[k % 3] * (map->depth ? taps[k / 3] : 1);
        const float complex *from = values + cube_index(map, 0, y, z);
        row[-1] += tap * conjf(values[cube_index(map, 1, -y, -z)]);
        for (int x = 0; x <= length; x++)
            row[x] += tap * from[x];
    }
}

/* The blur is near (1, 10, 1) / 12 along each axis. Gives its share of the origin, and sets what
 * the neighbours add. */
static double blur_at_origin(const HalfCube *map, double *neighbours) {
    static const double shares[2] = {10.0 / 12, 1.0 / 12};
    int depth = min_int(1, map->depth);
    Box near = {{0, -1, -depth}, {2, 3, 2 * depth + 1}};
    *neighbours = 0;
    FOR_EACH_POINT (k, near)
        if (k[0] || k[1] || k[2])
            *neighbours += (1 + k[0]) * shares[k[0]] * shares[abs(k[1])] *
                           (depth ? shares[abs(k[2])] : 1) *
                           map->values[MAP_CHANNELS * cube_index(map, k[0], k[1], k[2])];
    return pow(shares[0], 2 + depth);
}

static float *origin_of(const HalfCube *map) {
    return map->values + MAP_CHANNELS * cube_index(map, 0, 0, 0);
}

void cube_origin_to_sum(const HalfCube *map) {
    double neighbours, share = blur_at_origin(map, &neighbours);
    *origin_of(map) = (float)(share * *origin_of(map) + neighbours);
}

void cube_origin_from_sum(const HalfCube *map) {
    double neighbours, share = blur_at_origin(map, &neighbours);
    *origin_of(map) = (float)((*origin_of(map) - neighbours) / share);
}

static void put_row_back(const Lattice *lattice, const HalfCube *sums, const HalfCube *map,
                         const ByShell *least, double inertia, const HalfCube *total,
                         const int start[3]) {
    float complex room[2 * MAX_BAND], *smooth = room + 1;
    int length = row_length(sums->reach, start[1], start[2]);
    float *point = sums_at(sums, start);
    if (length)
        smooth_across(map, start, length, smooth);
    for (int x = 0; x < length; x++, point += SUM_CHANNELS) {
        float floor = least ? (float)least->at[shell_of(lattice, x, start)] * (x ? 1 : 0.5F) : 0;
        float complex value = (smooth[x - 1] + 4 * smooth[x] + smooth[x + 1]) / 6;
        if (total) {
            float *kept = total->values + (point - sums->values);
            if (!lattice->setup->is_projected)
                point[2] = fmaxf(point[2], floor);
            kept[0] += point[0] + point[2] * crealf(value);
            kept[1] += point[1] + point[2] * cimagf(value);
            kept[2] += point[2];
        }
        point[2] = (float)inertia * (point[2] > floor ? point[2] : floor);
        point[0] += point[2] * crealf(value);
        point[1] += point[2] * cimagf(value);
    }
}

void cube_put_back(const Lattice *lattice, const HalfCube *sums, const HalfCube *map,
                   const ByShell *least, double inertia, const HalfCube *total) {
    float sum = *origin_of(map);
    cube_origin_from_sum(map);
#pragma omp parallel for schedule(dynamic) num_threads(team_for(2 * cube_points(sums)))
    for (int z = -sums->depth; z <= sums->depth; z++)
        for (int y = -sums->reach; y <= sums->reach; y++)
            put_row_back(lattice, sums, map, least, inertia, total, (int[]){0, y, z});
    *origin_of(map) = sum;
}

void cube_add(const HalfCube *total, const HalfCube *more) {
    Box rows = rows_of(more);
    FOR_EACH_ROW (start, rows) {
        float *to = sums_at(total, start);
        const float *from = sums_at(more, start);
        for (int i = 0; i < SUM_CHANNELS * (more->reach + 2); i++)
            to[i] += from[i];
    }
}

void cube_move(const Lattice *lattice, const HalfCube *sums, const double shift[3]) {
    double scale = -2 * M_PI / lattice->padded;
    float complex step = (float complex)cexp(I * scale * shift[0]);
    Box rows = rows_of(sums);
    FOR_EACH_ROW (start, rows) {
        float complex phase =
            cexpf(I * (float)(scale * (start[1] * shift[1] + start[2] * shift[2])));
        float *values = sums_at(sums, start);
        for (int x = row_length(sums->reach, start[1], start[2]); x > 0;
             x--, values += SUM_CHANNELS, phase *= step) {
            float complex moved = phase * (values[0] + I * values[1]);
            values[0] = crealf(moved);
            values[1] = cimagf(moved);
        }
    }
}

ByShell cube_shared_power(const Lattice *lattice, const HalfCube *first, const HalfCube *second) {
    ByShell cross = {0}, norm = {0};
    Box rows = rows_of(first);
    FOR_EACH_ROW (start, rows) {
        const float *a = sums_at(first, start), *b = sums_at(second, start);
        for (int x = 0, end = row_length(first->reach, start[1], start[2]); x < end;
             x++, a += SUM_CHANNELS, b += SUM_CHANNELS) {
            int shell = shell_of(lattice, x, start);
            cross.at[shell] += (double)a[0] * b[0] + (double)a[1] * b[1];
            norm.at[shell] += (double)a[2] * b[2];
        }
    }
    /* A signal within its ball has this many unknowns for each point of the half cube. */
    int dim = lattice->signal_dim;
    double unknowns = 2 * ball_volume(dim, lattice->setup->radius) / pow(lattice->padded, dim);
    for (int shell = 0; shell <= MAX_BAND; shell++)
        cross.at[shell] = norm.at[shell] > 0 ? cross.at[shell] / norm.at[shell] / unknowns : 0;
    return cross;
}

#include "common/likelihood/slices/slice_sums.h"

#include "common/likelihood/slices/tuning.h"

#include <string.h>

void slices_insert(const Lattice *lattice, const Symmetry *symmetry, const HalfCube *sums, int band,
                   Matched data, const Posterior *posterior) {
    float turns = (float)symmetry->turn_count; /* which slices_symmetrise averages over */
    for (int i = 0; i < posterior->count; i++)
        for (int coset = 0; coset < symmetry->coset_count; coset++) {
            Pose pose = posterior->at[i].pose;
            Rotation back = rotation_inverse(&symmetry->cosets[coset]);
            pose.rotation = rotation_product(&pose.rotation, &back);
            lattice->kernels->insert(sums, &pose, lattice_within(lattice, band), data,
                                     turns * posterior->at[i].gain,
                                     turns * posterior->at[i].weight);
        }
}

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
    ptrdiff_t own = half_cube_index(sums->reach, point[0], point[1], point[2]);
    orbit->count = 0;
    for (const LatticeTurn *turn = symmetry->turns; turn < symmetry->turns + symmetry->turn_count;
         turn++) {
        int x = turn->sign[0] * point[turn->from[0]], y = turn->sign[1] * point[turn->from[1]],
            z = turn->sign[2] * point[turn->from[2]];
        for (int sign = x < 0 ? -1 : 1; sign >= (x > 0 ? 1 : -1); sign -= 2) {
            ptrdiff_t index = half_cube_index(sums->reach, sign * x, sign * y, sign * z);
            if (index < own)
                return false;
            orbit->at[orbit->count].values = sums->values + SUM_CHANNELS * index;
            orbit->at[orbit->count].sign = (float)sign;
            orbit->at[orbit->count++].share = x ? 1 : 0.5F;
        }
    }
    return true;
}

static void average_orbit(const Orbit *orbit, int turn_count) {
    float total[SUM_CHANNELS] = {0};
    for (int i = 0; i < orbit->count; i++)
        for (int k = 0; k < SUM_CHANNELS; k++)
            total[k] += (k == 1 ? orbit->at[i].sign : 1) * orbit->at[i].values[k];
    for (int i = 0; i < orbit->count; i++)
        for (int k = 0; k < SUM_CHANNELS; k++)
            orbit->at[i].values[k] = (k == 1 ? orbit->at[i].sign : 1) * orbit->at[i].share /
                                     (float)turn_count * total[k];
}

/* How many points of a row a slice can touch. */
static int row_length(int reach, int y, int z) {
    int room = (reach + 2) * (reach + 2) - y * y - z * z;
    return room < 0 ? 0 : min_int(reach, (int)sqrt(room)) + 1;
}

void slices_symmetrise(const Symmetry *symmetry, const HalfCube *sums) {
    int reach = sums->reach;
    for (int z = -reach; z <= reach; z++)
        for (int y = -reach; y <= reach; y++)
            for (int x = 0, end = symmetry->turn_count > 1 ? row_length(reach, y, z) : 1; x < end;
                 x++) {
                Orbit orbit;
                if (find_orbit(symmetry, sums, (int[]){x, y, z}, &orbit))
                    average_orbit(&orbit, symmetry->turn_count);
            }
}

void slices_scale(const HalfCube *sums, float factor) {
    for (size_t i = 0, count = SUM_CHANNELS * half_cube_points(sums->reach); i < count; i++)
        sums->values[i] *= factor;
}

void slices_move(const Lattice *lattice, const HalfCube *sums, const double shift[3]) {
    int reach = sums->reach;
    double scale = -2 * M_PI / lattice->padded;
    float complex step = (float complex)cexp(I * scale * shift[0]);
    for (int z = -reach; z <= reach; z++)
        for (int y = -reach; y <= reach; y++) {
            float complex phase = cexpf(I * (float)(scale * (y * shift[1] + z * shift[2])));
            float *values = sums->values + SUM_CHANNELS * half_cube_index(reach, 0, y, z);
            for (int x = row_length(reach, y, z); x > 0;
                 x--, values += SUM_CHANNELS, phase *= step) {
                float complex moved = phase * (values[0] + I * values[1]);
                values[0] = crealf(moved);
                values[1] = cimagf(moved);
            }
        }
}

void slices_row(SliceSums sums, ptrdiff_t index, int length, float total[][SUM_CHANNELS]) {
    float *to = memset(total, 0, (size_t)length * sizeof *total);
    for (int part = 0; part < sums.count; part++) {
        const float *from = sums.parts[part]->values + SUM_CHANNELS * index;
        for (int i = 0; i < SUM_CHANNELS * length; i++)
            to[i] += from[i];
    }
}

ShellPowers slices_compare(const Lattice *lattice, int band, SliceSums first, SliceSums second) {
    int reach = first.parts[0]->reach;
    ByShell cross = {0}, norm = {0}, count = {0};
    ShellPowers powers = {0};
    for (int z = -reach; z <= reach; z++)
        for (int y = -reach; y <= reach; y++) {
            float a[MAX_ROW][SUM_CHANNELS], b[MAX_ROW][SUM_CHANNELS];
            int length = row_length(reach, y, z);
            slices_row(first, half_cube_index(reach, 0, y, z), length, a);
            slices_row(second, half_cube_index(reach, 0, y, z), length, b);
            for (int x = 0; x < length; x++) {
                int shell = min_int(lattice_shell(lattice, x, y, z), MAX_BAND);
                cross.at[shell] += (double)a[x][0] * b[x][0] + (double)a[x][1] * b[x][1];
                norm.at[shell] += (double)a[x][2] * b[x][2];
                powers.weight.at[shell] += (a[x][2] + b[x][2]) / 2;
                count.at[shell] += x ? 1 : 0.5;
            }
        }
    /* A map within its ball has this many unknowns for each point of the half cube. */
    double unknowns = 2 * ball_volume(3, lattice->radius) / pow(lattice->padded, 3);
    for (int shell = 0; shell <= MAX_BAND; shell++) {
        double weight = powers.weight.at[shell] *= shell <= band ? 1 / fmax(1, count.at[shell]) : 0;
        double power = norm.at[shell] > 0 ? cross.at[shell] / norm.at[shell] : 0;
        powers.damping.at[shell] =
            weight > 0 ? 1 / fmax(power / unknowns, LEAST_SHELL_SNR / weight) : INFINITY;
    }
    return powers;
}

ByShell slight_damping(const ShellPowers *powers, double share) {
    ByShell damping = powers->damping;
    for (int shell = 0; shell <= MAX_BAND; shell++)
        if (powers->weight.at[shell] > 0)
            damping.at[shell] = fmin(damping.at[shell], share * powers->weight.at[shell]);
    return damping;
}

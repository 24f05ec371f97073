#include "common/likelihood/slices/energy.h"

enum { PAIRS = 16 };

/* Half the squared difference of two slices at unrelated rotations is their variance. Their sizes
 * are compared, since a map that is off centre has phases that turn. */
SliceEnergy slice_energy(const Lattice *lattice, const HalfCube *map, int band,
                         const ByShell *weight) {
    SliceEnergy energy = {0};
    for (int pair = 0; pair < PAIRS; pair++) {
        Pose poses[2] = {{draw_rotation((Draw){.item = pair}), {0}},
                         {draw_rotation((Draw){.item = pair, .place = 1}), {0}}};
        for (int first = 0; first < lattice->count_within[band]; first += RUN) {
            float re[2][RUN], im[2][RUN];
            for (int k = 0; k < 2; k++)
                lattice->kernels->extract(
                    map, &poses[k],
                    (Frequencies){lattice->x + first, lattice->y + first, RUN, lattice->padded},
                    re[k], im[k]);
            for (int i = 0; i < RUN && first + i < lattice->count; i++) {
                int shell = lattice->shell[first + i];
                energy.total += weight->at[shell] * (square(re[0][i]) + square(im[0][i])) / PAIRS;
                energy.of_pose.at[shell] +=
                    weight->at[shell] *
                    square(hypotf(re[0][i], im[0][i]) - hypotf(re[1][i], im[1][i])) / (2 * PAIRS);
            }
        }
    }
    for (int shell = 1; shell <= MAX_BAND; shell++)
        energy.of_pose.at[shell] += energy.of_pose.at[shell - 1];
    return energy;
}

bool scale_to_energy(const Lattice *lattice, const HalfCube *map, int band, const ByShell *weight,
                     double energy) {
    double own = slice_energy(lattice, map, band, weight).total;
    if (!(own > 0))
        return FAIL("the reference is zero inside its ball");
    for (size_t i = 0, count = MAP_CHANNELS * half_cube_points(map->reach); i < count; i++)
        map->values[i] = (float)(map->values[i] * sqrt(energy / own));
    return true;
}

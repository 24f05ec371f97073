#include "common/likelihood/model/solution.h"

#include "common/core/measure/correlation.h"
#include "common/core/transfer/directions.h"
#include "common/likelihood/model/cubes.h"
#include "common/likelihood/model/slice_solution.h"

/* The halves are damped by at most this share of a shell's mean weight, which only keeps points
 * that few slices reach from adding their noise. */
#define HALF_DAMPING 0.1
/* The weight by direction is sampled on about so many points along a radius. */
enum { SAMPLED_REACH = 48 };

typedef struct {
    ByShell weight; /* the mean W of one half */
    ByShell wiener; /* the inverse of the signal's power, on the scale of W */
    ByShell slight; /* the damping of a half */
} Dampings;

static Dampings dampings_of(const Lattice *lattice, const ClassSums *sums) {
    ByShell first = cube_weights(lattice, &sums->halves[0], sums->band),
            second = cube_weights(lattice, &sums->halves[1], sums->band),
            power = cube_shared_power(lattice, &sums->halves[0], &sums->halves[1]);
    Dampings own;
    for (int shell = 0; shell <= MAX_BAND; shell++) {
        double weight = own.weight.at[shell] = (first.at[shell] + second.at[shell]) / 2;
        own.wiener.at[shell] =
            weight > 0 ? 1 / fmax(power.at[shell], LEAST_SHELL_SNR / weight) : INFINITY;
        own.slight.at[shell] =
            weight > 0 ? fmin(own.wiener.at[shell], HALF_DAMPING * weight) : INFINITY;
    }
    return own;
}

static void solve_signal(const Gridding *gridding, const HalfCube *sums, int count,
                         const ByShell *damping, double contrast, Grid *unmasked, Grid *signal) {
    if (gridding->lattice->setup->is_projected) {
        gridding_solve_slices(gridding, sums, count, damping, contrast);
        if (unmasked)
            gridding_give(gridding, unmasked);
        gridding_cut(gridding);
    } else {
        gridding_solve(gridding, sums, count, damping, contrast);
    }
    gridding_give(gridding, signal);
}

void solve_halves(const Gridding *gridding, const ClassSums *sums, Average *average) {
    Dampings dampings = dampings_of(gridding->lattice, sums);
    for (int half = 0; half < HALVES; half++)
        solve_signal(gridding, &sums->halves[half], 1, &dampings.slight, sums->contrast,
                     average->unmasked[half].values ? &average->unmasked[half] : NULL,
                     &average->halves[half]);
}

bool correlate_halves(const Lattice *lattice, const ClassSums *sums, double observed,
                      Average *average) {
    Dampings dampings = dampings_of(lattice, sums);
    const Grid *halves = average->halves;
    int side = halves->size[0];
    double noise[MAX_BAND];
    for (int index = 0; index <= side / 2; index++) {
        int shell =
            min_int(lattice->top_band - 1, (int)lround((double)index * lattice->box / side));
        double weight = dampings.weight.at[shell];
        noise[index] = weight > 0
                           ? 2 * observed * weight *
                                 square(sums->contrast / (weight + dampings.slight.at[shell])) /
                                 pow(lattice->padded, lattice->signal_dim)
                           : 0;
    }
    /* An image or a volume may fill its ball, and then its rim says most about its pose. */
    double radius =
        support_radius(lattice->setup) + (lattice->setup->is_projected ? 0 : TAPER_PIXELS);
    return fourier_correlation(&halves[0], &halves[1], radius, noise, average->correlation);
}

/* Near the origin every slice reaches every direction, so only the middle of the band counts. */
static double worst_by_weight(const ClassSums *sums, const Average *average) {
    double totals[DIRECTIONS] = {0}, counts[DIRECTIONS] = {0};
    const HalfCube *cube = sums->halves;
    int reach = cube->reach, step = 1 + reach / SAMPLED_REACH;
    for (int z = -reach; z <= reach; z += step)
        for (int y = -reach; y <= reach; y += step)
            for (int x = 1; x <= reach; x += step) {
                double point[3] = {x, y, z}, share = sqrt(dot_product(point, point)) / reach;
                if (share < 0.4 || share > 0.8)
                    continue;
                int cell = direction_of(point);
                counts[cell]++;
                for (int half = 0; half < HALVES; half++)
                    totals[cell] += cube[half].values[SUM_CHANNELS * cube_index(cube, x, y, z) + 2];
            }
    double mean = 0, all = 1e-300;
    for (int cell = 0; cell < DIRECTIONS; cell++) {
        mean += totals[cell];
        all += counts[cell];
    }
    for (int cell = 0; cell < DIRECTIONS; cell++)
        totals[cell] = counts[cell] > 0 ? totals[cell] / counts[cell] : mean / all;
    return resolution_of_least_weight(totals, average->correlation, average->signal.size[0]);
}

bool solve_slices(const Setup *setup, const Kernels *kernels, const AlignedSums *sums, Pool *pool,
                  Average *average) {
    Lattice lattice;
    Gridding gridding = {.lattice = &lattice};
    bool ok =
        lattice_init(&lattice, pool, setup, kernels) && gridding_shape(&gridding, lattice.padded);
    ClassSums own = {{sums->of[0].slices, sums->of[1].slices},
                     lattice.top_band,
                     (sums->of[0].contrasts + sums->of[1].contrasts) / copies_in(sums)};
    if (ok) {
        Dampings dampings = dampings_of(&lattice, &own);
        solve_halves(&gridding, &own, average);
        solve_signal(&gridding, own.halves, HALVES, &dampings.wiener, own.contrast, NULL,
                     &average->signal);
    }
    gridding_release(&gridding);
    if (!ok || !correlate_halves(&lattice, &own, 1, average))
        return false;
    average->worst_cone = worst_by_weight(&own, average);
    average->is_uneven =
        is_far_worse(average->worst_cone, average->correlation, average->signal.size[0]);
    return true;
}

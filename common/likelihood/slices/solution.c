#include "common/likelihood/slices/solution.h"

#include "common/core/measure/correlation.h"
#include "common/likelihood/slices/gridding.h"
#include "common/likelihood/slices/tuning.h"

static bool correlate_halves(const Lattice *lattice, const ShellPowers *powers,
                             const ByShell *damping, double contrast, Average *average) {
    const Grid *halves = average->halves;
    int side = halves->size[0];
    double noise[MAX_BAND];
    for (int index = 0; index <= side / 2; index++) {
        int shell =
            min_int(lattice->top_band - 1, (int)lround((double)index * lattice->box / side));
        double weight = powers->weight.at[shell];
        noise[index] = weight > 0 ? 2 * weight * square(contrast / (weight + damping->at[shell])) /
                                        pow(lattice->padded, 3)
                                  : 0;
    }
    return fourier_correlation(&halves[0], &halves[1], lattice->radius + 1, noise,
                               average->correlation);
}

bool solve_slices(const Setup *setup, const Kernels *kernels, const AlignedSums *sums, Pool *pool,
                  Average *average) {
    Lattice lattice;
    Gridder gridder = {.lattice = &lattice};
    if (!lattice_make(&lattice, pool, setup->radius, kernels) || !gridder_shape_fully(&gridder)) {
        transform_free(&gridder.transform);
        return false;
    }
    const HalfCube *first = &sums->of[0].slices, *second = &sums->of[1].slices;
    SliceSums halves[HALVES] = {{{first}, 1}, {{second}, 1}};
    ShellPowers powers = slices_compare(&lattice, lattice.top_band, halves[0], halves[1]);
    ByShell slight = slight_damping(&powers, HALF_DAMPING);
    double contrast = (sums->of[0].contrasts + sums->of[1].contrasts) / copies_in(sums);
    for (int half = 0; half < HALVES; half++) {
        gridder_solve(&gridder, halves[half], &slight, contrast);
        gridder_give(&gridder, &average->halves[half]);
    }
    gridder_solve(&gridder, (SliceSums){{first, second}, HALVES}, &powers.damping, contrast);
    gridder_give(&gridder, &average->signal);
    transform_free(&gridder.transform);
    return correlate_halves(&lattice, &powers, &slight, contrast, average);
}

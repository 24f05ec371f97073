#include "common/likelihood/model/unbin.h"

#include "common/core/geometry/spline.h"
#include "common/core/transfer/transform.h"

#include <string.h>

/* A projection keeps its values when it is binned, so a voxel's are in proportion to its side. */
static void pad_spectrum(const Transform *coarse, const Transform *fine, int factor) {
    int half = coarse->size[0] / 2;
    memset(fine->spectrum[0], 0, fine->count * sizeof(float complex));
    Box kept = {{0, 1 - half, 1 - half}, {half, 2 * half - 1, 2 * half - 1}};
    FOR_EACH_POINT (k, kept)
        fine->spectrum[0][box_index(&fine->frequencies, (int[]){k[0], wrap(k[1], fine->size[1]),
                                                                wrap(k[2], fine->size[2])})] =
            (float)(factor * factor) *
            coarse->spectrum[0][box_index(
                &coarse->frequencies,
                (int[]){k[0], wrap(k[1], coarse->size[1]), wrap(k[2], coarse->size[2])})];
}

static bool unbin_grids(Average *average, int factor, int side, Pool *pool) {
    Transform coarse = {0}, fine = {0};
    int coarse_side = fast_size(average->signal.size[0] + 1, false);
    bool ok = transform_make_cube(&coarse, 3, coarse_side) &&
              transform_make_cube(&fine, 3, factor * coarse_side);
    for (int index = 0; index <= HALVES && ok; index++) {
        Grid *grid = index < HALVES ? &average->halves[index] : &average->signal;
        transform_embed(&coarse, grid, coarse.values[0]);
        transform_forward(&coarse, coarse.values[0], coarse.spectrum[0]);
        pad_spectrum(&coarse, &fine, factor);
        transform_back(&fine, fine.spectrum[0], NULL, fine.values[0]);
        if ((ok = grid_new_cube(grid, pool, 3, side)))
            transform_extract(&fine, fine.values[0], grid);
    }
    transform_free(&coarse);
    transform_free(&fine);
    return ok;
}

static bool unbin_average(Average *average, const Setup *setup, int factor, Pool *pool) {
    const Average old = *average;
    average->agreement *= factor;
    average->priors.shift_variance *= square(factor);
    average->priors.density /= square(factor);
    average->priors.crowd =
        (Crowd){old.priors.crowd.activity / square(factor), old.priors.crowd.spacing * factor};
    int side = signal_side(setup->radius), old_side = old.signal.size[0];
    for (int shell = 0; shell <= side / 2; shell++) {
        long from = lround((double)shell * factor * old_side / side);
        average->correlation[shell] = from < old_side / 2 ? old.correlation[from] : 0;
    }
    /* The last shell of a box is only partly measured. */
    const double last_frequency = 0.45;
    for (int knot = 0; knot < KNOTS; knot++)
        average->priors.noise.at[knot] =
            square(factor) *
            spectrum_at(&old.priors.noise,
                        ring_of(fmin(last_frequency, factor * knot_frequency(knot))));
    return unbin_grids(average, factor, side, pool);
}

bool unbin_averages(Average *averages, Setup *setup, int factor, Pool *pool) {
    setup->radius *= factor;
    setup->pixel_size /= factor;
    setup->outline *= factor;
    if (setup->radius > MAX_PROJECTED_RADIUS * (1 + 1e-6))
        return FAIL("in these pixels the reference's radius is %g, which is beyond the limit of %d",
                    setup->radius, MAX_PROJECTED_RADIUS);
    for (int index = 0; index < class_count(setup); index++) {
        setup->agreements[index] *= factor;
        if (!unbin_average(&averages[index], setup, factor, pool))
            return false;
    }
    return true;
}

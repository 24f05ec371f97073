#include "common/likelihood/model/conversion.h"

#include "common/core/geometry/spline.h"
#include "common/core/pose/rescale.h"

/* In cycles a pixel: the last shell of a box is only partly measured. */
#define LAST_MEASURED 0.45

static Priors convert_priors(const Priors *old, int dim, double step) {
    Priors priors = *old;
    double volume = pow(step, dim);
    priors.shift_variance /= square(step);
    priors.density *= volume;
    priors.crowd = (Crowd){old->crowd.activity * volume, old->crowd.spacing / step};
    for (int knot = 0; knot < KNOTS && step != 1; knot++)
        priors.noise.at[knot] =
            spectrum_at(&old->noise, ring_of(fmin(LAST_MEASURED, knot_frequency(knot) / step))) /
            volume;
    return priors;
}

/* A projection keeps its values when it is binned, so a voxel's are in proportion to its side. */
static bool convert_grid(Grid *grid, const Setup *setup, double step, Pool *pool) {
    if (!signal_new_rescaled(grid, pool, grid, step, signal_side(setup->radius)))
        return false;
    for (size_t i = 0; i < volume_of(grid->size) && *setup->symmetry; i++)
        grid->values[i] *= (float)step;
    return true;
}

static bool convert_average(Average *average, const Setup *setup, double step, Pool *pool) {
    const Average old = *average;
    int side = signal_side(setup->radius), old_side = old.signal.size[0];
    average->agreement /= step;
    average->cut_off /= step;
    average->best_cone /= step;
    average->worst_cone /= step;
    average->priors = convert_priors(&old.priors, *setup->symmetry ? 2 : setup->dim, step);
    for (int shell = 0; shell <= side / 2 && setup->has_halves; shell++) {
        double from = shell / step * old_side / side;
        average->correlation[shell] =
            from < old_side / 2.0 - (step < 1)
                ? old.correlation[min_int(old_side / 2, (int)lround(from))]
                : 0;
    }
    bool ok = convert_grid(&average->signal, setup, step, pool);
    for (int half = 0; half < HALVES && setup->has_halves && ok; half++)
        ok = convert_grid(&average->halves[half], setup, step, pool);
    return ok;
}

bool convert_averages(Average *averages, Setup *setup, double step, double radius, Pool *pool) {
    double most = setup->has_halves ? MAX_RADIUS_3D : max_radius(setup->dim);
    if (radius > most)
        return FAIL("in these pixels the reference's radius is %g, which is beyond the limit of %g",
                    radius, most);
    setup->radius = radius;
    setup->pixel_size *= step;
    setup->outline /= step;
    setup->cut_off /= step;
    for (int index = 0; index < MAX_CLASSES_3D; index++)
        setup->agreements[index] /= step;
    for (int index = 0; index < class_count(setup); index++)
        if (!convert_average(&averages[index], setup, step, pool))
            return false;
    return true;
}

#include "common/likelihood/optimise/focus.h"

#include "common/core/geometry/resample.h"
#include "common/likelihood/optimise/maps.h"

/* The mean of one half's classes, on the voxels of their band. */
static bool take_outside(Loop *loop, const Model *model, int half, Pool *pool, Grid *outside) {
    const Lattice *lattice = loop->lattice;
    ByShell outline = shells_within(band_of_period(lattice, usual_outline(lattice->setup->radius)));
    bool ok = true;
    for (int index = 0; index < model->classes && ok; index++) {
        Pool scratch = {0};
        Grid signal;
        if (!model_has_class(model, index))
            continue;
        ok = map_to_signal(loop, model, reference_of(index, half),
                           model->classes > 1 ? NULL : &outline, &scratch, &signal, &(double){0}) &&
             (outside->values || grid_new_cube(outside, pool, signal.dim, signal.size[0]));
        for (size_t i = 0; ok && i < volume_of(signal.size); i++)
            outside->values[i] += (float)model->shares[index] * signal.values[i];
        pool_free(&scratch);
    }
    return ok;
}

static bool blend(Loop *loop, const Model *model, int reference, const Grid *outside,
                  const Grid *mask) {
    Pool pool = {0};
    Grid signal;
    bool ok = map_to_signal(loop, model, reference, NULL, &pool, &signal, &(double){0});
    for (size_t i = 0; ok && i < volume_of(signal.size); i++)
        signal.values[i] += (1 - mask->values[i]) * (outside->values[i] - signal.values[i]);
    if (ok) {
        gridding_take(loop->updater.griddings, &signal);
        gridding_give_map(loop->updater.griddings, &model->maps[reference]);
    }
    pool_free(&pool);
    return ok;
}

bool maps_focus(Loop *loop, const Model *model) {
    bool ok = true;
    for (int half = 0; half < (model->ties_halves ? 1 : HALVES) && loop->mask && ok; half++) {
        Pool pool = {0};
        Grid outside = {0}, mask;
        ok = take_outside(loop, model, half, &pool, &outside) &&
             (outside.values || FAIL("every class is empty")) &&
             grid_new_cube(&mask, &pool, outside.dim, outside.size[0]);
        if (ok)
            grid_resample(loop->mask, loop->updater.griddings->voxel, (double[3]){0}, &mask);
        for (int index = 0; index < model->classes && ok; index++)
            ok = !model_has_class(model, index) ||
                 blend(loop, model, reference_of(index, half), &outside, &mask);
        pool_free(&pool);
    }
    return ok;
}

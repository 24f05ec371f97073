#include "common/likelihood/optimise/centring.h"

#include "common/core/pose/registration.h"

/* How much the weaker sign of a signal counts towards its middle. */
#define FRINGE_SHARE 0.3F
/* The middle of a noisy signal jumps about, so a step goes only this share of the way to it. */
#define MIDDLE_STEP 0.3
/* A voxel holds signal from this share of the mean power in the ball on. */
#define FAINT_POWER 0.1

bool has_mean_shift(const Model *model) {
    const Setup *setup = model->lattice->setup;
    return (setup->is_projected && setup->model != MODEL_MTD) || setup->model == MODEL_SO ||
           (setup->dim == 2 && setup->model == MODEL_SE &&
            model->priors.shift_variance < square(setup->radius / 3));
}

/* An unknown CTF surrounds a signal with a fringe of the other sign, which goes on past the ball.
 * Counted in full, the fringe on one side would push the signal to the other. */
static void weaken_fringe(Grid *signal) {
    size_t count = volume_of(signal->size);
    double skew = 0;
    for (size_t i = 0; i < count; i++)
        skew += signal->values[i] * square(signal->values[i]);
    for (size_t i = 0; i < count; i++)
        signal->values[i] *= signal->values[i] * skew < 0 ? FRINGE_SHARE : 1;
}

/* A picture that fills its ball may be dark on one side, so that its middle is not the ball's.
 * Moved there, it would reach past its radius. This adds the mean place of the rim, with each voxel
 * counted as far as it holds signal. */
static void add_spill(const Grid *signal, double radius, double voxel, double middle[3]) {
    size_t count = volume_of(signal->size);
    double faint = FAINT_POWER * mean_square(signal->values, count) * (double)count /
                       ball_volume(signal->dim, radius) +
                   1e-300,
           total[3] = {0}, voxels = 1;
    Box box = grid_centred_box(signal);
    FOR_EACH_POINT (pixel, box) {
        double power = square(signal->values[box_index(&box, pixel)]);
        if (fabs(point_norm(pixel) - radius) > fmax(0.5, 1 / voxel))
            continue;
        voxels++;
        for (int axis = 0; axis < 3; axis++)
            total[axis] += pixel[axis] * power / (power + faint);
    }
    for (int axis = 0; axis < 3; axis++)
        middle[axis] += total[axis] / voxels;
}

bool find_move(const Model *model, const Gridding *gridding, Feeders feeders, double move[3]) {
    const Setup *setup = model->lattice->setup;
    double copies = 0;
    for (int axis = 0; axis < 3; axis++)
        move[axis] = 0;
    if (has_mean_shift(model)) {
        for (int k = 0; k < feeders.count; k++)
            copies += feeders.of[k].copies;
        /* A projection shows two of the three components. */
        for (int i = 0; i < 3 * feeders.count; i++)
            move[i % 3] +=
                feeders.of[i / 3].shifts[i % 3] / copies * (setup->is_projected ? 1.5 : 1);
        symmetry_average(&model->lattice->symmetry, move);
        return true;
    }
    Pool pool = {0};
    Grid signal;
    double radius = support_radius(setup) / gridding->voxel;
    bool ok = grid_new_cube(&signal, &pool, model->lattice->signal_dim, signal_side(radius));
    if (ok) {
        gridding_give(gridding, &signal);
        weaken_fringe(&signal);
    }
    ok = ok && signal_middle(&signal, radius, move);
    if (ok && setup->model == MODEL_MTD && !setup->is_projected)
        add_spill(&signal, radius, gridding->voxel, move);
    for (int axis = 0; axis < 3; axis++)
        move[axis] *= -gridding->voxel * MIDDLE_STEP;
    symmetry_average(&model->lattice->symmetry, move);
    pool_free(&pool);
    return ok;
}

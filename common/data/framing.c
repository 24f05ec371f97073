#include "common/data/framing.h"

#include "common/core/pose/rescale.h"

Framing framing_of_file(const int size[3], const double origin[3], double pixel_size) {
    Framing framing = {.is_placed = true, .pose.rotation = rotation_identity()};
    for (int axis = 0; axis < 3; axis++)
        framing.pose.centre[axis] = origin[axis] + floor(size[axis] / 2.0) * pixel_size;
    return framing;
}

static Framing box_at_zero(const Setup *setup) {
    int side = framed_side(setup);
    return framing_of_file((int[]){side, side, signal_dim(setup) == 3 ? side : 1}, (double[3]){0},
                           pixel_in_files(setup));
}

Framing framing_in_place(const Setup *setup) {
    Framing framing = setup->framing.is_placed ? setup->framing : box_at_zero(setup);
    framing.box = 0;
    return framing;
}

bool framing_is_turned(const Framing *framing) {
    const double(*matrix)[3] = framing->pose.rotation.matrix;
    return framing->is_placed && matrix[0][0] + matrix[1][1] + matrix[2][2] != 3;
}

void framed_origin(const Setup *setup, double origin[3]) {
    Framing placed = framing_in_place(setup), at_zero = box_at_zero(setup);
    for (int axis = 0; axis < 3; axis++)
        origin[axis] = placed.pose.centre[axis] - at_zero.pose.centre[axis];
}

bool frame_signal(const Setup *setup, const Grid *signal, Pool *pool, Grid *framed) {
    if (!framing_is_turned(&setup->framing))
        return grid_new_resized(framed, pool, signal, framed_side(setup));
    Pose back = {rotation_inverse(&setup->framing.pose.rotation), {0}};
    return grid_new_cube(framed, pool, signal->dim, framed_side(setup)) &&
           signal_rescale(signal, 1, &back, framed);
}

bool frame_levels(const Setup *setup, const Grid *levels, float beyond, Pool *pool, Grid *framed) {
    Grid lowered;
    float low, high;
    grid_range(levels, &low, &high);
    if (!grid_new_resized(&lowered, pool, levels, levels->size[0]))
        return false;
    for (size_t i = 0; i < volume_of(lowered.size); i++)
        lowered.values[i] -= beyond;
    if (!frame_signal(setup, &lowered, pool, framed))
        return false;
    for (size_t i = 0; i < volume_of(framed->size); i++)
        framed->values[i] = fmaxf(low, fminf(high, framed->values[i] + beyond));
    return true;
}

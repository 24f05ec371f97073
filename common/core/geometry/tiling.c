#include "common/core/geometry/tiling.h"

Tiling tiling_make(int dim, const int field_size[3], int margin, int core_side) {
    Tiling tiling = {.dim = dim, .margin = margin, .field = box_of_size(field_size)};
    if (core_side == 0)
        core_side = dim == 2 ? max_int(1024, 2 * margin) : max_int(96, margin);
    for (int axis = 0; axis < 3; axis++) {
        bool fits_one_tile = field_size[axis] <= core_side + margin;
        tiling.parts[axis] = fits_one_tile ? 1 : (int)divide_up(field_size[axis], core_side);
    }
    return tiling;
}

int64_t tiling_count(const Tiling *tiling) {
    return (int64_t)volume_of(tiling->parts);
}

Box tiling_tile(const Tiling *tiling, int64_t index, Patches *patch) {
    patch->core = box_part(tiling->field, tiling->parts, index);
    patch->overlap = tiling_count(tiling) > 1 ? tiling->margin : 0;
    Box tile = box_intersection(box_grown(patch->core, tiling->dim, tiling->margin), tiling->field);
    for (int axis = 0; axis < 3; axis++) {
        patch->size[axis] = tile.size[axis];
        patch->corner[axis] = tile.lo[axis];
        patch->core.lo[axis] -= tile.lo[axis];
    }
    return tile;
}

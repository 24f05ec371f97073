#include "common/core/base/grid.h"

#include <string.h>

Box box_around_origin(int dim, int half) {
    return box_grown((Box){{0, 0, 0}, {1, 1, 1}}, dim, half);
}

Box box_part(Box whole, const int parts[3], int64_t index) {
    Box part;
    for (int axis = 0; axis < 3; axis++) {
        int64_t step = index % parts[axis];
        int start = (int)(step * whole.size[axis] / parts[axis]);
        part.lo[axis] = whole.lo[axis] + start;
        part.size[axis] = (int)((step + 1) * whole.size[axis] / parts[axis]) - start;
        index /= parts[axis];
    }
    return part;
}

bool grid_new_cube(Grid *grid, Pool *pool, int dim, int side) {
    *grid = (Grid){.dim = dim, .size = {side, side, dim == 3 ? side : 1}};
    grid->values = POOL_NEW(pool, float, volume_of(grid->size));
    return grid->values != NULL;
}

bool grid_new_resized(Grid *grid, Pool *pool, const Grid *from, int side) {
    if (!grid_new_cube(grid, pool, from->dim, side))
        return false;
    Box old = grid_centred_box(from), own = grid_centred_box(grid),
        common = box_intersection(old, own);
    FOR_EACH_ROW (start, common)
        memcpy(grid->values + box_index(&own, start), from->values + box_index(&old, start),
               (size_t)common.size[0] * sizeof(float));
    return true;
}

Box grid_centred_box(const Grid *grid) {
    Box box = box_of_size(grid->size);
    for (int axis = 0; axis < 3; axis++)
        box.lo[axis] = -(grid->size[axis] / 2);
    return box;
}

size_t first_non_finite(const float *values, size_t count) {
    /* A full exponent carries into the sign bit. With no early exit this pass is vectorised. */
    uint32_t carries = 0;
    for (size_t i = 0; i < count; i++) {
        uint32_t bits;
        memcpy(&bits, &values[i], sizeof bits);
        carries |= (bits & 0x7f800000U) + 0x00800000U;
    }
    if (!(carries >> 31))
        return count;
    size_t index = 0;
    while (isfinite(values[index]))
        index++;
    return index;
}

double ball_volume(int dim, double radius) {
    return M_PI * radius * radius * (dim == 2 ? 1 : 4 * radius / 3);
}

void grid_range(const Grid *grid, float *low, float *high) {
    float least = INFINITY, most = -INFINITY;
    size_t count = volume_of(grid->size);
#pragma omp simd reduction(min : least) reduction(max : most)
    for (size_t i = 0; i < count; i++) {
        least = grid->values[i] < least ? grid->values[i] : least;
        most = grid->values[i] > most ? grid->values[i] : most;
    }
    *low = least;
    *high = most;
}

double mean_square(const float *values, size_t count) {
    double squares = 0;
#pragma omp simd reduction(+ : squares)
    for (size_t i = 0; i < count; i++)
        squares += square(values[i]);
    return squares / (double)count;
}

void copy_mirrored(const float *values, Box held, const int size[3], Box box, float *part) {
    FOR_EACH_ROW (start, box) {
        const float *row =
            values + box_index(&held, (int[]){held.lo[0], mirrored(start[1], size[1]),
                                              mirrored(start[2], size[2])});
        for (int x = start[0]; x < start[0] + box.size[0]; x++)
            *part++ = row[(x >= 0 && x < size[0] ? x : mirrored(x, size[0])) - held.lo[0]];
    }
}

void grid_mirror(const Grid *grid) {
    size_t section = (size_t)grid->size[0] * grid->size[1];
    for (int z = 0; z < grid->size[2] / 2; z++) {
        float *low = grid->values + z * section,
              *high = grid->values + (grid->size[2] - 1 - z) * section;
        for (size_t i = 0; i < section; i++) {
            float value = low[i];
            low[i] = high[i];
            high[i] = value;
        }
    }
}

double grid_lean(const Grid *grid) {
    double cubes = 0, sizes = 0;
    for (size_t i = 0; i < volume_of(grid->size); i++) {
        double cube = square(grid->values[i]) * grid->values[i];
        cubes += cube;
        sizes += fabs(cube);
    }
    return sizes > 0 ? cubes / sizes : 0;
}

double inner_product(const float *first, const float *second, size_t count) {
    enum { LANES = 16 };
    float lanes[LANES] = {0};
    size_t i = 0;
    for (; i + LANES <= count; i += LANES)
#pragma omp simd
        for (int lane = 0; lane < LANES; lane++)
            lanes[lane] += first[i + lane] * second[i + lane];
    double sum = 0;
    for (; i < count; i++)
        sum += first[i] * second[i];
    for (int lane = 0; lane < LANES; lane++)
        sum += lanes[lane];
    return sum;
}

void grid_normalise(const Grid *grid) {
    double scale = sqrt(mean_square(grid->values, volume_of(grid->size)));
    for (size_t i = 0; i < volume_of(grid->size) && scale > 0; i++)
        grid->values[i] = (float)(grid->values[i] / scale);
}

void grid_centre_of_energy(const Grid *grid, double centre[3]) {
    double total = 1e-300, moments[3] = {0};
    Box box = grid_centred_box(grid);
    FOR_EACH_POINT (pixel, box) {
        double energy = square(grid->values[box_index(&box, pixel)]);
        total += energy;
        for (int axis = 0; axis < 3; axis++)
            moments[axis] += energy * pixel[axis];
    }
    for (int axis = 0; axis < 3; axis++)
        centre[axis] = moments[axis] / total;
}

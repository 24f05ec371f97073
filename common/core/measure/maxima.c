#include "common/core/measure/maxima.h"

static float height_at(const Grid *grid, const int pixel[3]) {
    return grid->values[((size_t)pixel[2] * grid->size[1] + pixel[1]) * grid->size[0] + pixel[0]];
}

/* Of equals, the first in storage wins. */
static bool is_highest_within(const Grid *grid, const int pixel[3], double distance) {
    const Box whole = box_of_size(grid->size);
    const float *own = grid->values + box_index(&whole, pixel);
    Box near = box_intersection(
        box_grown((Box){{pixel[0], pixel[1], pixel[2]}, {1, 1, 1}}, grid->dim, (int)distance),
        whole);
    FOR_EACH_ROW (start, near) {
        double room = square(distance) - square(start[1] - pixel[1]) - square(start[2] - pixel[2]);
        if (room < 0)
            continue;
        int reach = (int)sqrt(room), first = max_int(start[0], pixel[0] - reach),
            count = min_int(start[0] + near.size[0], pixel[0] + reach + 1) - first, rivals = 0;
        const float *row = grid->values + box_index(&whole, start) + (first - start[0]),
                    height = *own;
#pragma omp simd reduction(+ : rivals)
        for (int x = 0; x < count; x++)
            rivals += row[x] >= height;
        for (int x = 0; x < count && rivals; x++)
            if (row + x < own ? row[x] >= height : row[x] > height)
                return false;
    }
    return true;
}

/* The six nearest pixels rule out almost every point, and cheaply. */
static bool has_higher_neighbour(const Grid *grid, const int pixel[3], float height) {
    for (int axis = 0; axis < grid->dim; axis++)
        for (int step = -1; step <= 1; step += 2) {
            int other[3] = {pixel[0], pixel[1], pixel[2]};
            other[axis] += step;
            if (other[axis] >= 0 && other[axis] < grid->size[axis] &&
                height_at(grid, other) > height)
                return true;
        }
    return false;
}

bool maxima_find(Maxima *maxima, const Grid *grid, Box region, double least, double distance) {
    maxima->count = 0;
    FOR_EACH_ROW (start, region)
        for (int pixel[3] = {start[0], start[1], start[2]}; pixel[0] < start[0] + region.size[0];
             pixel[0]++) {
            float height = height_at(grid, pixel);
            if (!(height > least) || has_higher_neighbour(grid, pixel, height) ||
                !is_highest_within(grid, pixel, fmin(distance, 1.8)) ||
                !is_highest_within(grid, pixel, distance))
                continue;
            if (!buffer_reserve(&maxima->list, (size_t)maxima->count + 1, sizeof(Maximum)))
                return false;
            *maximum_at(maxima, maxima->count++) =
                (Maximum){{pixel[0], pixel[1], pixel[2]}, height};
        }
    return true;
}

Maximum maximum_of(const Grid *grid, Box region) {
    Maximum best = {{region.lo[0], region.lo[1], region.lo[2]}, -INFINITY};
    FOR_EACH_POINT (pixel, region)
        if (height_at(grid, pixel) > best.height)
            best = (Maximum){{pixel[0], pixel[1], pixel[2]}, height_at(grid, pixel)};
    return best;
}

void maximum_refine(const Grid *grid, const int pixel[3], double centre[3]) {
    for (int axis = 0; axis < 3; axis++) {
        int before[3] = {pixel[0], pixel[1], pixel[2]}, after[3] = {pixel[0], pixel[1], pixel[2]};
        before[axis] = wrap(pixel[axis] - 1, grid->size[axis]);
        after[axis] = wrap(pixel[axis] + 1, grid->size[axis]);
        double low = height_at(grid, before), high = height_at(grid, after),
               bend = 2.0 * height_at(grid, pixel) - low - high;
        centre[axis] =
            pixel[axis] + (bend > 0 ? fmax(-0.5, fmin(0.5, (high - low) / (2 * bend))) : 0);
    }
}

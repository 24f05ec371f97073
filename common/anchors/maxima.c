#include "common/anchors/maxima.h"

static float height_at(const Grid *grid, const int pixel[3]) {
    return grid->values[((size_t)pixel[2] * grid->size[1] + pixel[1]) * grid->size[0] + pixel[0]];
}

static bool tops_neighbours(const Grid *grid, const int pixel[3], float height) {
    Box near =
        box_intersection(box_grown((Box){{pixel[0], pixel[1], pixel[2]}, {1, 1, 1}}, grid->dim, 1),
                         box_of_size(grid->size));
    FOR_EACH_POINT (other, near)
        if (height_at(grid, other) > height)
            return false;
    return true;
}

/* The list is in the order of storage, so rivals are near in it. Of equals, the first wins. */
static bool has_rival(const Maxima *maxima, int slowest, int index, double distance) {
    const Maximum *own = maximum_at(maxima, index);
    for (int step = -1; step <= 1; step += 2)
        for (int i = index + step; i >= 0 && i < maxima->count; i += step) {
            const Maximum *other = maximum_at(maxima, i);
            int gap[3] = {other->pixel[0] - own->pixel[0], other->pixel[1] - own->pixel[1],
                          other->pixel[2] - own->pixel[2]};
            if (step * gap[slowest] > distance)
                break;
            if ((step < 0 ? other->height >= own->height : other->height > own->height) &&
                point_norm(gap) <= distance)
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
            if (!(height > least) || !tops_neighbours(grid, pixel, height))
                continue;
            /* The second half holds the survivors. */
            if (!buffer_reserve(&maxima->list, 2 * ((size_t)maxima->count + 1), sizeof(Maximum)))
                return false;
            *maximum_at(maxima, maxima->count++) =
                (Maximum){{pixel[0], pixel[1], pixel[2]}, height};
        }
    int kept = 0;
    for (int i = 0; i < maxima->count; i++)
        if (!has_rival(maxima, grid->dim - 1, i, distance))
            *maximum_at(maxima, maxima->count + kept++) = *maximum_at(maxima, i);
    for (int i = 0; i < kept; i++)
        *maximum_at(maxima, i) = *maximum_at(maxima, maxima->count + i);
    maxima->count = kept;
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

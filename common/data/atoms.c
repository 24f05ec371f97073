#include "common/data/atoms.h"

#include "common/core/geometry/rotation.h"

#include <string.h>

bool atoms_add(Atoms *atoms, const double place[3]) {
    if (!buffer_reserve(&atoms->places, atoms->count + 1, sizeof(double[3])))
        return false;
    memcpy((double *)atoms->places.data + 3 * atoms->count++, place, sizeof(double[3]));
    return true;
}

/* Shares it linearly among the eight pixels round it. */
static void draw_atom(const Grid *map, const double point[3]) {
    Box whole = grid_centred_box(map),
        near = {{(int)floor(point[0]), (int)floor(point[1]), (int)floor(point[2])}, {2, 2, 2}};
    near = box_intersection(near, whole);
    FOR_EACH_POINT (pixel, near) {
        double share = 1;
        for (int axis = 0; axis < 3; axis++)
            share *= 1 - fabs(point[axis] - pixel[axis]);
        map->values[box_index(&whole, pixel)] += (float)share;
    }
}

double atoms_draw(const Atoms *atoms, double pixel_size, double radius, const Grid *map,
                  double centre[3]) {
    const double *places = atoms->places.data;
    double outside = 0;
    memset(centre, 0, sizeof(double[3]));
    for (size_t i = 0; i < 3 * atoms->count; i++)
        centre[i % 3] += places[i] / (double)atoms->count;
    for (size_t i = 0; i < atoms->count; i++) {
        double point[3];
        for (size_t axis = 0; axis < 3; axis++)
            point[axis] = (places[3 * i + axis] - centre[axis]) / pixel_size;
        double distance = sqrt(dot_product(point, point));
        outside += distance > radius;
        if (distance < map->size[0])
            draw_atom(map, point);
    }
    return outside / (double)atoms->count;
}

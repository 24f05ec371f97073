/* Half of a signal's spectrum, on a lattice that is finer than its own. */
#pragma once
#include <stddef.h>

/* x goes from 0 to reach + 1 and varies fastest, y from -reach to reach, and z from -depth to
 * depth. A map has two floats at each point, and sums have a third for the weight. */
typedef struct {
    int reach;
    float *values;
    int depth; /* the reach, or 0 for an image */
} HalfCube;

enum { MAP_CHANNELS = 2, SUM_CHANNELS = 3 };

static inline HalfCube half_cube_shape(int dim, int reach) {
    return (HalfCube){reach, NULL, dim == 3 ? reach : 0};
}

static inline size_t cube_points(const HalfCube *cube) {
    return (size_t)(cube->reach + 2) * (2 * cube->reach + 1) * (2 * cube->depth + 1);
}

static inline ptrdiff_t cube_index(const HalfCube *cube, int x, int y, int z) {
    return ((ptrdiff_t)(z + cube->depth) * (2 * cube->reach + 1) + y + cube->reach) *
               (cube->reach + 2) +
           x;
}

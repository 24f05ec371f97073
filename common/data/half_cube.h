/* Half of a signal's spectrum, on a lattice that is finer than its own. */
#pragma once
#include <stddef.h>

/* x goes from 0 to reach + 1 and varies fastest. y and z go from -reach to reach, but an image has
 * only z = 0. A map has two floats at each point, and sums have a third for the weight. */
typedef struct {
    int reach;
    float *values;
} HalfCube;

enum { MAP_CHANNELS = 2, SUM_CHANNELS = 3 };

static inline size_t half_cube_points(int reach) {
    return (size_t)(reach + 2) * (2 * reach + 1) * (2 * reach + 1);
}

static inline ptrdiff_t half_cube_index(int reach, int x, int y, int z) {
    return ((ptrdiff_t)(z + reach) * (2 * reach + 1) + y + reach) * (reach + 2) + x;
}

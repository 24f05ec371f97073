#include "common/likelihood/slices/gridding.h"

#include "common/core/transfer/transform.h"

#include <string.h>

static void filter_shells(const Lattice *lattice, const Transform *transform, const ByShell *gain) {
    float by_ring[RINGS];
    for (int ring = 0; ring < RINGS; ring++) {
        double place = fmin(MAX_BAND - 1, ring_frequency(ring) * lattice->box);
        int shell = (int)place;
        by_ring[ring] =
            (float)(gain->at[shell] + (place - shell) * (gain->at[shell + 1] - gain->at[shell]));
    }
    transform_forward(transform, transform->values[0], transform->spectrum[0]);
    transform_back_by_rings(transform, transform->spectrum[0], by_ring, false,
                            transform->values[0]);
}

/* Trilinear interpolation of a spectrum multiplies its map by sinc^2 along each axis. This divides
 * by that, and keeps what is within the ball. */
static void correct_in_ball(const Lattice *lattice, const Transform *transform) {
    int side = lattice->padded;
    float correction[4 * MAX_BAND], squares[4 * MAX_BAND], *values = transform->values[0];
    for (int i = 0; i < side; i++) {
        double phase = M_PI * min_int(i, side - i) / side;
        correction[i] = i ? (float)square(phase / sin(phase)) : 1;
        squares[i] = (float)square(min_int(i, side - i));
    }
    float limit = (float)square(lattice->radius + 1);
    for (int z = 0; z < side; z++)
        for (int y = 0; y < side; y++, values += side)
            for (int x = 0; x < side; x++)
                values[x] *= squares[x] + squares[y] + squares[z] < limit
                                 ? correction[x] * correction[y] * correction[z]
                                 : 0;
}

bool slices_of_map(const Lattice *lattice, const Grid *map, const ByShell *gain,
                   const HalfCube *cube) {
    Transform transform = {0};
    int side = lattice->padded, reach = cube->reach, length = min_int(reach + 2, side / 2 + 1);
    bool ok = transform_make_cube(&transform, 3, side);
    if (ok) {
        transform_embed(&transform, map, transform.values[0]);
        if (gain)
            filter_shells(lattice, &transform, gain);
        correct_in_ball(lattice, &transform);
        transform_forward(&transform, transform.values[0], transform.spectrum[0]);
    }
    for (int z = -reach; z <= reach && ok; z++)
        for (int y = -reach; y <= reach; y++)
            memcpy(cube->values + MAP_CHANNELS * cube_index(cube, 0, y, z),
                   transform.spectrum[0] +
                       ((size_t)wrap(z, side) * side + wrap(y, side)) * (side / 2 + 1),
                   (size_t)length * sizeof(float complex));
    transform_free(&transform);
    return ok;
}

#include "common/likelihood/model/sums.h"

#include <string.h>

/* The tables of rotated references grow as the cube of the radius in 2-D. */
enum { MAX_ALIGNED_RADIUS_2D = 128, MAX_ALIGNED_RADIUS_3D = 64 };

AlignedSums *aligned_sums_new(Pool *pool, const Setup *setup) {
    return pool_alloc(pool, aligned_sum_count(setup), sizeof(double));
}

void aligned_sums_add(const Setup *setup, AlignedSums *total, const AlignedSums *more) {
    for (size_t i = 0, count = aligned_sum_count(setup); i < count; i++)
        ((double *)total)[i] += ((const double *)more)[i];
}

void aligned_sums_clear(const Setup *setup, AlignedSums *sums) {
    memset(sums, 0, aligned_sum_count(setup) * sizeof(double));
}

bool aligned_check_radius(const Setup *setup) {
    int most = setup->dim == 2 ? MAX_ALIGNED_RADIUS_2D : MAX_ALIGNED_RADIUS_3D;
    return (setup->radius >= MIN_RADIUS && setup->radius <= most) ||
           FAIL("alignment takes a radius from %g to %d pixels in %d-D, not %g; --bin shrinks the "
                "data",
                MIN_RADIUS, most, setup->dim, setup->radius);
}

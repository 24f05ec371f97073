#include "common/core/measure/bulk.h"

#include "common/core/geometry/resample.h"

/* The grid is averaged down to this side, which removes most of its noise. */
enum { COARSE_SIDE = 41 };
/* The molecule is what differs from the mean by this share of the most. */
#define BULK_LEVEL 0.3

bool find_bulk(const Grid *signal, Bulk *bulk) {
    int longest = max_int(signal->size[0], max_int(signal->size[1], signal->size[2]));
    double step = fmax(1, (double)longest / COARSE_SIDE), mean = 0, count = 0, most = 0;
    Pool pool = {0};
    Grid coarse;
    if (!grid_new_cube(&coarse, &pool, signal->dim, COARSE_SIDE))
        return false;
    grid_resample(signal, step, (double[3]){0}, &coarse);
    /* Its edge is left out, since it fades to 0 there. */
    Box whole = grid_centred_box(&coarse), inside = whole;
    for (int axis = 0; axis < signal->dim; axis++) {
        inside.lo[axis] = -max_int(0, (int)(signal->size[axis] / step / 2) - 2);
        inside.size[axis] = 1 - 2 * inside.lo[axis];
    }
    FOR_EACH_POINT (pixel, inside)
        mean += coarse.values[box_index(&whole, pixel)] / (double)volume_of(inside.size);
    FOR_EACH_POINT (pixel, inside)
        most = fmax(most, fabs(coarse.values[box_index(&whole, pixel)] - mean));
    *bulk = (Bulk){0};
    for (int pass = 0; pass < 2; pass++)
        FOR_EACH_POINT (pixel, inside) {
            if (!(fabs(coarse.values[box_index(&whole, pixel)] - mean) > BULK_LEVEL * most))
                continue;
            double squares = 0;
            count += !pass;
            for (int axis = 0; axis < 3; axis++) {
                double gap = step * pixel[axis] - bulk->centre[axis];
                bulk->centre[axis] += pass ? 0 : gap / count;
                squares += square(gap);
            }
            bulk->radius = pass ? fmax(bulk->radius, sqrt(squares)) : 0;
            bulk->radius_about_middle = fmax(bulk->radius_about_middle, step * point_norm(pixel));
        }
    pool_free(&pool);
    return true;
}

#include "common/core/pose/rescale.h"

#include "common/core/geometry/spline.h"
#include "common/core/transfer/transform.h"

#include <string.h>

/* A cubic spline is true to 1% up to half of its limit, so it gets pixels that are this much finer
 * than needed; but only up to this side, for the sake of memory. */
#define OVERSAMPLING 2.0
#define MOST_OVERSAMPLED_SIDE 400.0

/* In pixels: the edge of the part that is transformed rings this far. */
#define RINGING_REACH 12.0

/* Copies the frequencies of under so many cycles along each axis. Both spectra lie in the scratch,
 * to save memory. */
static void copy_band(const Transform *from, const Transform *to, int cycles) {
    int depth = from->dim == 3 ? cycles : 1;
    float gain = (float)((double)to->pixel_count / (double)from->pixel_count);
    memset(to->scratch, 0, to->count * sizeof(float complex));
    Box kept = {{0, 1 - cycles, 1 - depth}, {cycles, 2 * cycles - 1, 2 * depth - 1}};
    FOR_EACH_POINT (k, kept) {
        int source[3] = {k[0], wrap(k[1], from->size[1]), wrap(k[2], from->size[2])},
            target[3] = {k[0], wrap(k[1], to->size[1]), wrap(k[2], to->size[2])};
        to->scratch[box_index(&to->frequencies, target)] =
            gain * from->scratch[box_index(&from->frequencies, source)];
    }
}

/* Of the part within `half` of the centre. Sets how many of its pixels span one of the signal's. */
static bool fit_fine_spline(const Grid *signal, int half, double step, Pool *pool, Grid *spline,
                            double *fineness) {
    Transform own = {0}, fine = {0};
    Grid part;
    int side = fast_size(2 * (half + SPLINE_MARGIN + 1), false);
    double needed = side / fmax(1, step);
    int fine_side = fast_size(
        (int)ceil(fmax(needed, fmin(OVERSAMPLING * needed, MOST_OVERSAMPLED_SIDE))) + 2, false);
    *fineness = (double)fine_side / side;
    bool ok = transform_make_cube(&own, signal->dim, side) &&
              transform_make_cube(&fine, signal->dim, fine_side) &&
              grid_new_resized(&part, &own.pool, signal, 2 * half + 1) &&
              grid_new_cube(spline, pool, signal->dim, fine_side - 1);
    if (ok) {
        float flat[RINGS];
        spectrum_to_rings(NULL, NULL, flat);
        transform_embed(&own, &part, own.values[0]);
        transform_forward(&own, own.values[0], own.scratch);
        copy_band(&own, &fine, (int)ceil(needed / 2));
        transform_free(&own);
        transform_back_by_rings(&fine, fine.scratch, flat, true, fine.values[0]);
        transform_extract(&fine, fine.values[0], spline);
    }
    transform_free(&own);
    transform_free(&fine);
    return ok;
}

bool signal_rescale(const Grid *signal, double step, const Pose *pose, Grid *result) {
    const Pose still = {rotation_identity(), {0}};
    pose = pose ? pose : &still;
    Box box = grid_centred_box(result);
    double fineness,
        reach = step * point_norm(box.lo) + sqrt(dot_product(pose->centre, pose->centre));
    int longest = max_int(signal->size[0], max_int(signal->size[1], signal->size[2])),
        half = (int)fmin(floor(longest / 2.0), reach + RINGING_REACH * fmax(1, step));
    Pool pool = {0};
    Grid spline;
    bool ok = fit_fine_spline(signal, half, step, &pool, &spline, &fineness);
    if (ok)
        FOR_EACH_POINT (pixel, box) {
            double point[3], farthest = 0;
            rotation_apply(&pose->rotation, (double[]){pixel[0], pixel[1], pixel[2]}, point);
            for (int axis = 0; axis < 3; axis++) {
                point[axis] = fineness * (step * point[axis] + pose->centre[axis]);
                farthest = fmax(farthest, fabs(point[axis]));
            }
            result->values[box_index(&box, pixel)] =
                farthest < fineness * (half + 0.5) ? spline_value(&spline, point) : 0;
        }
    pool_free(&pool);
    return ok;
}

bool signal_new_rescaled(Grid *result, Pool *pool, const Grid *signal, double step, int side) {
    Grid source = *signal;
    return step == 1 ? grid_new_resized(result, pool, &source, side)
                     : grid_new_cube(result, pool, source.dim, side) &&
                           signal_rescale(&source, step, NULL, result);
}

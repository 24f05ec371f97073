#include "common/compare/overlay.h"

#include "common/core/geometry/ball.h"
#include "common/core/geometry/spline.h"
#include "common/core/pose/rescale.h"
#include "common/core/transfer/transform.h"
#include "common/data/framing.h"
#include "common/likelihood/optimise/likeness.h"
#include "common/sharpen/hand.h"

/* In voxels: the most radius that is compared. A round shell needs most of it to show its hand. */
#define MOST_RADIUS 20.0
/* In cycles a radius: the two are given the same power here, where both surely have some. */
#define SHAPE_FREQUENCY 1.0
/* In pixels at the rim: interpolation would lose more than a smaller turn gains. */
#define LEAST_TURN 0.5

typedef struct {
    Grid reference, map;
    double voxel, radius;
} Pair;

/* Both get the spectrum of the more blurred one, raised by the frequency so that detail counts. */
static bool match_spectra(Pair *pair, double last_frequency) {
    Spectrum powers[2];
    Grid *grids[] = {&pair->reference, &pair->map};
    for (int k = 0; k < 2; k++) {
        grid_normalise(grids[k]);
        if (!measure_power(grids[k], &powers[k]))
            return false;
    }
    int shape = ring_of(SHAPE_FREQUENCY / pair->radius);
    double levels[] = {spectrum_at(&powers[0], shape), spectrum_at(&powers[1], shape)};
    for (int k = 0; k < 2; k++) {
        Spectrum gain = {0};
        for (int knot = 0; knot < KNOTS && knot_frequency(knot) < last_frequency; knot++) {
            double own = powers[k].at[knot] * levels[!k], other = powers[!k].at[knot] * levels[k];
            gain.at[knot] = knot_frequency(knot) * (other < own ? sqrt(other / own) : 1);
        }
        if (!filter_grid(grids[k], &gain))
            return false;
        grid_cut(grids[k], pair->radius + 1);
    }
    return true;
}

static bool make_pair(const Setup *setup, const Grid *reference, const Grid *map, double resolution,
                      Pool *pool, Pair *pair) {
    pair->voxel = fmax(1, setup->radius / MOST_RADIUS);
    pair->radius = setup->radius / pair->voxel;
    int side = signal_side(pair->radius);
    return signal_new_rescaled(&pair->reference, pool, reference, pair->voxel, side) &&
           signal_new_rescaled(&pair->map, pool, map, pair->voxel, side) &&
           match_spectra(pair, fmin(0.45, pair->voxel / resolution));
}

bool find_overlays(const Kernels *kernels, const Setup *setup, const Grid *reference,
                   const Grid *map, double resolution, Overlay overlays[2]) {
    Pool pool = {0};
    Pair pair;
    bool ok = make_pair(setup, reference, map, resolution, &pool, &pair);
    for (int hand = 0; hand < 2 && ok; hand++) {
        Likeness likeness = {0};
        ok = compare_maps(kernels, &pair.reference, &pair.map, pair.radius, false, &likeness);
        overlays[hand] = (Overlay){likeness.correlation, likeness.pose};
        for (int axis = 0; axis < 3; axis++)
            overlays[hand].pose.centre[axis] *= pair.voxel;
        flip_grid(setup, &pair.map);
    }
    pool_free(&pool);
    return ok;
}

bool correlate_in_place(const Setup *setup, const Grid *reference, const Grid *map,
                        double resolution, double *correlation) {
    Pool pool = {0};
    Pair pair;
    bool ok = make_pair(setup, reference, map, resolution, &pool, &pair);
    *correlation = ok ? uneven_correlation(&pair.reference, &pair.map) : 0;
    pool_free(&pool);
    return ok;
}

Framing framing_by_overlay(const Setup *setup, Framing of_reference, const Overlay *overlay) {
    Framing framing = of_reference;
    Rotation back = rotation_inverse(&overlay->pose.rotation), identity = rotation_identity();
    framing.pose.rotation = rotation_product(&of_reference.pose.rotation, &back);
    double shift[3];
    rotation_apply(&framing.pose.rotation, overlay->pose.centre, shift);
    for (int axis = 0; axis < 3; axis++)
        framing.pose.centre[axis] -= pixel_in_files(setup) * shift[axis];
    Symmetry symmetry;
    if (symmetry_make(&symmetry, setup->symmetry) &&
        setup->radius * symmetry_angle(&symmetry, &framing.pose.rotation, &identity) < LEAST_TURN)
        framing.pose.rotation = identity;
    framing.is_moved |= framing_is_turned(&framing);
    return framing;
}

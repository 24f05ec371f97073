#include "common/sharpen/size.h"

#include "common/core/pose/rescale.h"
#include "common/core/transfer/transform.h"

/* In voxels: the radius at which the halves are looked at. */
#define MOST_RADIUS 16.0
/* They are smoothed by a Gaussian with this deviation in radii, or in resolutions if that is more.
 */
#define SMOOTHING_RADII 0.05
#define SMOOTHING_RESOLUTIONS 0.25
/* The molecule passes this share of the peak, and so many deviations of the noise. */
#define MOLECULE_LEVEL 0.2
#define LEAST_DEVIATIONS 4.0
/* In radii: what lies within this is surely the molecule, and not a neighbour. */
#define CORE 0.8

enum { SOLVENT, DENSE, MOLECULE };

/* Marks all that is dense and hangs together with what is marked. */
static void spread_molecule(const Box *box, unsigned char *marks) {
    ptrdiff_t strides[3] = {1, box->size[0], (ptrdiff_t)box->size[0] * box->size[1]},
              count = (ptrdiff_t)volume_of(box->size);
    for (bool has_grown = true; has_grown;) {
        has_grown = false;
        for (ptrdiff_t i = strides[2]; i < count - strides[2]; i++)
            for (int axis = 0; axis < 3 && marks[i] == DENSE; axis++)
                if (marks[i - strides[axis]] == MOLECULE || marks[i + strides[axis]] == MOLECULE) {
                    marks[i] = MOLECULE;
                    has_grown = true;
                }
    }
}

/* Makes the first half their sum, with the molecule positive, and gives the level that it passes.
 */
static double take_level(const Grid halves[HALVES], double radius) {
    Box box = grid_centred_box(halves);
    double noise = 0, peak = 0;
    float sign = grid_lean(halves) < 0 ? -1 : 1;
    FOR_EACH_POINT (pixel, box) {
        size_t i = box_index(&box, pixel);
        double difference = halves[0].values[i] - halves[1].values[i];
        halves->values[i] = sign * (halves[0].values[i] + halves[1].values[i]);
        if (point_norm(pixel) < radius) {
            noise += square(difference) / ball_volume(3, radius);
            peak = fmax(peak, halves->values[i]);
        }
    }
    return fmax(MOLECULE_LEVEL * peak, LEAST_DEVIATIONS * sqrt(noise));
}

static Size size_of(const Grid *map, double level, double radius, double voxel,
                    unsigned char *marks) {
    Box box = grid_centred_box(map);
    FOR_EACH_POINT (pixel, box) {
        size_t i = box_index(&box, pixel);
        double distance = point_norm(pixel) / radius;
        marks[i] = distance > SEEN_RADII || !(map->values[i] > level) ? SOLVENT
                   : distance > CORE                                  ? DENSE
                                                                      : MOLECULE;
    }
    spread_molecule(&box, marks);
    double farthest = 0, outside = 0, all = 0;
    FOR_EACH_POINT (pixel, box) {
        size_t i = box_index(&box, pixel);
        if (marks[i] != MOLECULE)
            continue;
        farthest = fmax(farthest, point_norm(pixel));
        all += map->values[i];
        outside += point_norm(pixel) > radius + 1 / voxel ? map->values[i] : 0;
    }
    /* The soft edge of its ball takes a pixel. */
    return all > 0 ? (Size){farthest * voxel + 1, outside / all} : (Size){0};
}

bool measure_size(const Setup *setup, const Average *average, Size *size) {
    double voxel = fmax(1, setup->radius / MOST_RADIUS), radius = setup->radius / voxel,
           width = fmax(SMOOTHING_RADII * radius,
                        SMOOTHING_RESOLUTIONS * average_resolution(average) / voxel);
    Spectrum gain;
    for (int knot = 0; knot < KNOTS; knot++)
        gain.at[knot] = exp(-2 * square(M_PI * width * knot_frequency(knot)));
    Pool pool = {0};
    Grid halves[HALVES];
    int side = 2 * (int)(SEEN_RADII * radius) + 5;
    unsigned char *marks = POOL_NEW(&pool, unsigned char, ((size_t)side * side * side));
    bool ok = marks != NULL;
    for (int half = 0; half < HALVES && ok; half++)
        ok = signal_new_rescaled(&halves[half], &pool, &average->unmasked[half], voxel, side) &&
             filter_grid(&halves[half], &gain);
    if (ok)
        *size = size_of(halves, take_level(halves, radius), radius, voxel, marks);
    pool_free(&pool);
    return ok;
}

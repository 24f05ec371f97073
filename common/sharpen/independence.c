#include "common/sharpen/independence.h"

#include "common/core/transfer/transform.h"

/* In cycles a pixel: fine detail starts at the first, and the shape ends at the second. */
#define FINE_DETAIL 0.4
#define COARSE_SHAPE 0.06
/* A voxel is empty if the halves differ by less than this share of their deviation. Halves are
 * masked if empty voxels make the second share of the ball that the others fill. */
#define EMPTY_LEVEL 1e-5
#define MASKED_SHARE 0.15
/* The molecule is where its shape is above the first share of the peak, and solvent below the
 * second. */
#define MOLECULE_LEVEL 0.4F
#define SOLVENT_LEVEL 0.1F
/* Noise is shared if the solvent correlates this well, by so many standard errors, and with this
 * share of the molecule's covariance. A signal's ripples stay far below that. */
#define LEAST_CORRELATION 0.15
#define LEAST_ERRORS 8.0
#define LEAST_SHARE 0.3

typedef struct {
    double count, cross, first, second;
} Region;

static void add_voxel(Region *region, double first, double second) {
    *region = (Region){region->count + 1, region->cross + first * second,
                       region->first + first * first, region->second + second * second};
}

/* Marks the voxels that hold something, and gives the share of the empty ones among them. A
 * constant that both halves share is a fill too. */
static double mark_filled(const Grid halves[2], float *filled) {
    Box box = grid_centred_box(halves);
    size_t count = volume_of(box.size);
    double least = EMPTY_LEVEL * sqrt(mean_square(halves->values, count)), reach = 0, empty = 0,
           all = 1e-9;
    FOR_EACH_POINT (pixel, box) {
        size_t i = box_index(&box, pixel);
        filled[i] = fabsf(halves[0].values[i] - halves[1].values[i]) > least ? 1 : 0;
        reach = filled[i] ? fmax(reach, point_norm(pixel)) : reach;
    }
    FOR_EACH_POINT (pixel, box)
        if (point_norm(pixel) < fmin(reach, box.size[0] / 2.0) - 2) {
            all++;
            empty += !filled[box_index(&box, pixel)];
        }
    return empty / all;
}

static void filter_band(const Transform *transform, bool keeps_fine, float *values) {
    float gain[RINGS];
    for (int ring = 0; ring < RINGS; ring++)
        gain[ring] = (float)(keeps_fine ? 1 - exp(-pow(ring_frequency(ring) / FINE_DETAIL, 16))
                                        : exp(-square(ring_frequency(ring) / COARSE_SHAPE)));
    transform_forward(transform, values, transform->spectrum[0]);
    transform_back_by_rings(transform, transform->spectrum[0], gain, false, values);
}

static double shared_noise(const Transform *transform, const float *filled) {
    Grid shape = {transform->dim,
                  {transform->size[0], transform->size[1], transform->size[2]},
                  transform->values[2]};
    float low, high;
    grid_range(&shape, &low, &high);
    float peak = fmaxf(high, -low);
    Region molecule = {0}, solvent = {0};
    for (size_t i = 0; i < transform->pixel_count; i++) {
        float level = fabsf(shape.values[i]) / peak;
        if (filled[i] && (level > MOLECULE_LEVEL || level < SOLVENT_LEVEL))
            add_voxel(level > MOLECULE_LEVEL ? &molecule : &solvent, transform->values[0][i],
                      transform->values[1][i]);
    }
    double correlation = solvent.cross / sqrt(solvent.first * solvent.second);
    return correlation > fmax(LEAST_CORRELATION, LEAST_ERRORS / sqrt(solvent.count)) &&
                   solvent.cross / solvent.count > LEAST_SHARE * molecule.cross / molecule.count
               ? correlation
               : 0;
}

bool find_half_faults(const Grid halves[2], HalfFaults *faults) {
    Transform transform = {0};
    float *filled;
    bool ok = transform_make_cube(&transform, halves->dim, halves->size[0]) &&
              (filled = POOL_NEW(&transform.pool, float, transform.pixel_count));
    if (ok) {
        faults->are_masked = mark_filled(halves, filled) > MASKED_SHARE;
        for (size_t i = 0; i < transform.pixel_count; i++)
            transform.values[2][i] = (transform.values[0][i] = halves[0].values[i]) / 2 +
                                     (transform.values[1][i] = halves[1].values[i]) / 2;
        for (int k = 0; k < 3; k++)
            filter_band(&transform, k < 2, transform.values[k]);
        faults->shared_noise = shared_noise(&transform, filled);
    }
    transform_free(&transform);
    return ok;
}

#include "filters/shared/given_mask.h"

#include "common/cli/exit.h"
#include "common/core/geometry/resample.h"
#include "common/core/pose/registration.h"
#include "common/data/framing.h"
#include "formats/files/raster_reader.h"

/* Files round the values of a mask by about this much. */
#define MASK_ROUNDING 1e-4
/* Pixels that differ by more than this factor are a mistake of units. */
#define MOST_RESCALING 64.0

Option mask_option(const char **path, const char *help) {
    return (Option){"--mask", "FILE", help, .text = path, .file = FILE_READ};
}

static double most_within(const Grid *mask, double radius) {
    double most = 0;
    Box box = grid_centred_box(mask);
    FOR_EACH_POINT (pixel, box)
        if (point_norm(pixel) <= radius)
            most = fmax(most, mask->values[box_index(&box, pixel)]);
    return most;
}

/* A mask with no origin of its own has the centre of the reference's box, whatever its size. */
static void place_mask(const Setup *setup, const Grid *stored, const double origin[3], double step,
                       Grid *mask) {
    const Framing *framing = &setup->framing;
    double pixel_size = pixel_in_files(setup) / step, offset[3] = {0};
    Framing own = framing_of_file(stored->size, origin, pixel_size);
    if (framing->is_placed && (framing->is_moved || dot_product(origin, origin) > 0))
        for (int axis = 0; axis < stored->dim; axis++)
            offset[axis] = (framing->pose.centre[axis] - own.pose.centre[axis]) / pixel_size;
    grid_resample(stored, step, offset, mask);
    if (!framing_is_turned(framing))
        return;
    require(signal_pull_back(mask, &(Pose){framing->pose.rotation, {0}}, mask));
    for (size_t i = 0; i < volume_of(mask->size); i++)
        mask->values[i] = fmaxf(0, fminf(1, mask->values[i]));
}

const Grid *read_given_mask(const char *path, const Setup *setup, int side, Pool *pool) {
    if (!path)
        return NULL;
    Pool scratch = {0};
    Grid stored, *mask = POOL_NEW(pool, Grid, 1);
    double pixel_size = 0, origin[3];
    float low, high;
    int dim = signal_dim(setup);
    require(mask &&
            load_grid_and_origin(path, (RasterOptions){.prefer_volume = dim == 3}, &scratch,
                                 &stored, &pixel_size, origin) &&
            grid_new_cube(mask, pool, dim, side));
    if (stored.dim != dim)
        die("the mask %s is %d-D, but the signal is %d-D", path, stored.dim, dim);
    grid_range(&stored, &low, &high);
    if (low < -MASK_ROUNDING || high > 1 + MASK_ROUNDING || high <= 0)
        die("%s is no mask: its values go from %g to %g, and not from 0 to 1", path, low, high);
    /* Files often say 1 where the size is unknown. */
    if (pixel_size == 1 && ((stored.size[0] | 1) == side || stored.size[0] == framed_side(setup)))
        pixel_size = 0;
    double step = pixel_size > 0 && setup->pixel_size > 0 ? setup->pixel_size / pixel_size : 1;
    if (fabs(log(step)) > log(MOST_RESCALING))
        die("the mask %s has pixels of %g angstroms, and the data of %g", path, pixel_size,
            setup->pixel_size);
    if (!pixel_sizes_agree(step, 1))
        note("the mask is rescaled from pixels of %g angstroms to %g", pixel_size,
             setup->pixel_size);
    place_mask(setup, &stored, origin, pixel_sizes_agree(step, 1) ? 1 : step, mask);
    if (most_within(mask, setup->radius) < high / 2)
        die("the mask %s leaves nothing of the ball; check its centre, its origin and its pixel "
            "size",
            path);
    pool_free(&scratch);
    return mask;
}

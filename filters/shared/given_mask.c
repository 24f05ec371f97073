#include "filters/shared/given_mask.h"

#include "common/cli/exit.h"
#include "common/core/geometry/resample.h"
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

const Grid *read_given_mask(const char *path, const Setup *setup, int side, Pool *pool) {
    if (!path)
        return NULL;
    Pool scratch = {0};
    Grid stored, *mask = POOL_NEW(pool, Grid, 1);
    double pixel_size = 0;
    float low, high;
    int dim = signal_dim(setup);
    require(mask &&
            load_grid(path, (RasterOptions){.prefer_volume = dim == 3}, &scratch, &stored,
                      &pixel_size) &&
            grid_new_cube(mask, pool, dim, side));
    if (stored.dim != dim)
        die("the mask %s is %d-D, but the signal is %d-D", path, stored.dim, dim);
    grid_range(&stored, &low, &high);
    if (low < -MASK_ROUNDING || high > 1 + MASK_ROUNDING || high <= 0)
        die("%s is no mask: its values go from %g to %g, and not from 0 to 1", path, low, high);
    /* Files often say 1 where the size is unknown. */
    if (pixel_size == 1 && (stored.size[0] | 1) == side)
        pixel_size = 0;
    double step = pixel_size > 0 && setup->pixel_size > 0 ? setup->pixel_size / pixel_size : 1;
    if (fabs(log(step)) > log(MOST_RESCALING))
        die("the mask %s has pixels of %g angstroms, and the data of %g", path, pixel_size,
            setup->pixel_size);
    if (!pixel_sizes_agree(step, 1))
        note("the mask is rescaled from pixels of %g angstroms to %g", pixel_size,
             setup->pixel_size);
    grid_resample(&stored, pixel_sizes_agree(step, 1) ? 1 : step, mask);
    if (most_within(mask, setup->radius) < high / 2)
        die("the mask %s leaves nothing of the ball; check its centre and its pixel size", path);
    pool_free(&scratch);
    return mask;
}

#include "formats/files/rescaling.h"

#include "common/core/base/limits.h"
#include "common/core/geometry/resample.h"
#include "formats/files/raster_reader.h"

#include <string.h>

void raster_rescale(Raster *raster, double step, int side) {
    memcpy(raster->stored_size, raster->size, sizeof raster->size);
    raster->step = step;
    for (int axis = 0; axis < raster->dim; axis++) {
        int stored = raster->size[axis];
        raster->size[axis] = side ? side : (int)fmin(MAX_SIDE, floor((stored - 1) / step) + 1);
        raster->first[axis] = side ? floor(stored / 2.0) - step * floor(side / 2.0) : 0;
    }
}

void raster_as_stored(Raster *raster) {
    if (raster->step > 0)
        memcpy(raster->size, raster->stored_size, sizeof raster->size);
    raster->step = 0;
}

bool raster_read_rescaled(Raster *raster, int64_t item, Box box, float *values) {
    double step = raster->step, first[3] = {0};
    Box needed = box;
    for (int axis = 0; axis < raster->dim; axis++) {
        double start = raster->first[axis] + step * box.lo[axis];
        needed.lo[axis] = (int)floor(start) - sinc_reach(step);
        needed.size[axis] = (int)ceil(step * box.size[axis]) + 2 * sinc_reach(step) + 2;
        first[axis] = start - needed.lo[axis];
    }
    if (volume_of(needed.size) > MAX_PATCH_PIXELS)
        return FAIL("it is too large to be rescaled");
    Pool pool = {0};
    Grid stored = {raster->dim,
                   {needed.size[0], needed.size[1], needed.size[2]},
                   POOL_NEW(&pool, float, volume_of(needed.size))},
         rescaled = {raster->dim, {box.size[0], box.size[1], box.size[2]}, NULL};
    rescaled.values = values;
    int size[3];
    memcpy(size, raster->size, sizeof size);
    raster_as_stored(raster);
    bool ok = stored.values && raster_read_mirrored(raster, item, needed, stored.values) &&
              grid_interpolate(&stored, first, step, &rescaled);
    memcpy(raster->size, size, sizeof size);
    raster->step = step;
    pool_free(&pool);
    return ok;
}

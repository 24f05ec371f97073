#include "formats/files/raster.h"

#include "common/core/base/limits.h"

#include <inttypes.h>

bool raster_set_strides(Raster *raster, const int order[4]) {
    double total = 1;
    int64_t stride = 1;
    for (int place = 0; place < 4; place++) {
        int axis = order[place];
        int64_t extent = axis < raster->rank ? raster->extent[axis] : 1;
        if (extent < 1)
            return FAIL("the array has no elements: one side is %" PRId64, extent);
        if ((total *= (double)extent) > MAX_COUNT)
            return FAIL("the header describes more than %g values; it is damaged",
                        (double)MAX_COUNT);
        raster->extent[axis] = extent;
        raster->stride[axis] = stride;
        stride *=
            extent + (place == 0 && raster->type.bits == 4 ? extent % 2 : 0); /* whole bytes */
    }
    return true;
}

int64_t raster_offset(const Raster *raster, int64_t sample) {
    return raster->start + (raster->type.bits == 4 ? sample / 2 : sample * (raster->type.bits / 8));
}

int64_t raster_end(const Raster *raster) {
    int64_t last = 0;
    for (int axis = 0; axis < 4; axis++)
        last += (raster->extent[axis] - 1) * raster->stride[axis];
    return raster_offset(raster, last) + divide_up(raster->type.bits, 8);
}

#include "common/core/whiten/blocks.h"

#include "common/core/batches/noise.h"

#include <gsl/gsl_statistics_float.h>
#include <string.h>

Box block_pixels(const Blocks *blocks, const int size[3], const int point[3]) {
    int side = blocks->side;
    Box block = {{side * point[0], side * point[1], side * point[2]}, {side, side, side}};
    return box_intersection(block, box_of_size(size));
}

static double roughness_in(const Grid *item, Box block) {
    Box whole = box_of_size(item->size), inside = box_intersection(block, box_grown(whole, 2, -1));
    float total = 0;
    FOR_EACH_ROW (start, inside) {
        const float *row = item->values + box_index(&whole, start);
#pragma omp simd reduction(+ : total)
        for (int x = 0; x < inside.size[0]; x++)
            total += fabsf(cross_curvature(row + x, 1, whole.size[0]));
    }
    return total / CURVATURE_OF_NOISE / fmax(1, (double)volume_of(inside.size));
}

static void measure_block(const Blocks *blocks, const Grid *item, Box block, size_t index) {
    Box whole = box_of_size(item->size);
    double origin = item->values[box_index(&whole, block.lo)], total = 0, squares = 0,
           count = (double)volume_of(block.size);
    FOR_EACH_ROW (start, block)
        for (const float *value = item->values + box_index(&whole, start),
                         *end = value + block.size[0];
             value < end; value++) {
            total += *value - origin;
            squares += square(*value - origin);
        }
    blocks->mean[index] = (float)(origin + total / count);
    blocks->variance[index] = (float)(squares / count - square(total / count));
    blocks->roughness[index] = (float)roughness_in(item, block);
}

bool blocks_measure(Blocks *blocks, const Grid *item, double radius) {
    int side = blocks->side = max_int(3, (int)lround(BLOCK_SIDE * radius));
    blocks->radius = radius / side;
    blocks->shape = (Grid){item->dim, {1, 1, 1}, NULL};
    for (int axis = 0; axis < item->dim; axis++)
        blocks->shape.size[axis] =
            item->size[axis] < side ? 0 : (int)divide_up(item->size[axis], side);
    size_t count = blocks->count = volume_of(blocks->shape.size);
    if (!buffer_reserve(&blocks->room, (4 + BLOCK_ARRAYS) * count + 1, sizeof(float)))
        return false;
    blocks->mean = blocks->room.data;
    blocks->variance = blocks->mean + count;
    blocks->roughness = blocks->variance + count;
    blocks->scratch = blocks->roughness + count;
    for (size_t i = 0; i < BLOCK_ARRAYS; i++)
        blocks->work[i] = blocks->scratch + (i + 1) * count;
    Box box = box_of_size(blocks->shape.size);
    FOR_EACH_POINT (point, box) {
        /* A block at the far edge is moved inward, so that all have as many pixels. */
        Box block = block_pixels(blocks, item->size, point);
        for (int axis = 0; axis < item->dim; axis++) {
            block.lo[axis] -= side - block.size[axis];
            block.size[axis] = side;
        }
        measure_block(blocks, item, block, box_index(&box, point));
    }
    return true;
}

float *blocks_copy(const Blocks *blocks, const float *values, float *copy) {
    return memcpy(copy, values, blocks->count * sizeof *values);
}

/* Along the axis whose `length` points lie `stride` apart, in one slab of the grid. */
static void smooth_slab(const float *taps, int reach, ptrdiff_t length, ptrdiff_t stride,
                        const float *from, float *to) {
    memset(to, 0, (size_t)(length * stride) * sizeof *to);
    for (ptrdiff_t lag = -reach; lag <= reach; lag++) {
        ptrdiff_t first = lag < 0 ? -lag * stride : 0,
                  end = (lag < 0 ? length : length - lag) * stride;
#pragma omp simd
        for (ptrdiff_t i = first; i < end; i++)
            to[i] += taps[lag] * from[i + lag * stride];
    }
}

float *blocks_smooth(const Blocks *blocks, double deviation, float *values) {
    enum { MOST_REACH = 64 };
    deviation *= blocks->radius;
    float all_taps[2 * MOST_REACH + 1] = {0}, *taps = all_taps + MOST_REACH,
                                    totals[2 * MOST_REACH + 2] = {0};
    int reach = min_int(MOST_REACH, (int)ceil(3 * deviation));
    for (int lag = -reach; lag <= reach; lag++) {
        taps[lag] = expf((float)(-square(lag / deviation) / 2));
        totals[reach + lag + 1] = totals[reach + lag] + taps[lag];
    }
    ptrdiff_t stride = 1;
    for (int axis = 0; axis < blocks->shape.dim; stride *= blocks->shape.size[axis++]) {
        int length = blocks->shape.size[axis];
        const float *from = blocks_copy(blocks, values, blocks->scratch);
        for (float *to = values; to < values + blocks->count; from += length * stride) {
            smooth_slab(taps, min_int(reach, length - 1), length, stride, from, to);
            for (int place = 0; place < length; place++) {
                float scale = 1 / (totals[reach + min_int(reach, length - 1 - place) + 1] -
                                   totals[reach - min_int(reach, place)]);
                for (ptrdiff_t i = 0; i < stride; i++)
                    *to++ *= scale;
            }
        }
    }
    return values;
}

float blocks_median(const Blocks *blocks, const float *values) {
    return gsl_stats_float_select(blocks_copy(blocks, values, blocks->scratch), 1, blocks->count,
                                  blocks->count / 2);
}

/* The blocks of an item against their definitions. */
#include "common/core/whiten/blocks.h"
#include "tests/unit/support.h"

static Grid noise_item(Pool *pool, int dim) {
    Grid item = {dim, {31, 20, dim == 3 ? 14 : 1}, NULL};
    item.values = normal_floats(pool, volume_of(item.size), dim);
    return item;
}

static void blocks_hold_their_mean_and_variance(void **state) {
    for (int dim = 2; dim <= 3; dim++) {
        Grid item = noise_item(*state, dim);
        Blocks blocks = {0};
        must(blocks_measure(&blocks, &item, 16));
        Box box = box_of_size(blocks.shape.size), whole = box_of_size(item.size);
        FOR_EACH_POINT (point, box) {
            Box block = {{0}, {4, 4, dim == 3 ? 4 : 1}};
            for (int axis = 0; axis < 3; axis++)
                block.lo[axis] = min_int(4 * point[axis], item.size[axis] - block.size[axis]);
            double mean = 0, squares = 0, count = (double)volume_of(block.size);
            FOR_EACH_POINT (pixel, block) {
                mean += item.values[box_index(&whole, pixel)] / count;
                squares += square(item.values[box_index(&whole, pixel)]) / count;
            }
            assert_below(fabs(blocks.mean[box_index(&box, point)] - mean), 1e-5);
            assert_below(fabs(blocks.variance[box_index(&box, point)] - squares + square(mean)),
                         1e-5);
        }
        assert_below(fabs(blocks_median(&blocks, blocks.roughness) - 1.0), 0.15);
        buffer_free(&blocks.room);
    }
}

static double smoothed_directly(const Blocks *blocks, const int point[3], double deviation) {
    Box box = box_of_size(blocks->shape.size),
        near = box_intersection(box, box_grown((Box){{point[0], point[1], point[2]}, {1, 1, 1}}, 3,
                                               (int)ceil(3 * deviation)));
    double total = 0, weights = 0;
    FOR_EACH_POINT (other, near) {
        double distance = point_norm(
                   (int[]){other[0] - point[0], other[1] - point[1], other[2] - point[2]}),
               weight = exp(-square(distance / deviation) / 2);
        total += weight * blocks->mean[box_index(&box, other)];
        weights += weight;
    }
    return total / weights;
}

static void smoothing_equals_a_weighted_mean(void **state) {
    for (int trial = 0; trial < 4; trial++) {
        Grid item = noise_item(*state, 2 + trial % 2);
        Blocks blocks = {0};
        must(blocks_measure(&blocks, &item, 12));
        double radii = trial < 2 ? 0.2 : 2.5;
        const float *smoothed =
            blocks_smooth(&blocks, radii, blocks_copy(&blocks, blocks.mean, blocks.work[0]));
        Box box = box_of_size(blocks.shape.size);
        FOR_EACH_POINT (point, box)
            assert_below(fabs(*smoothed++ - smoothed_directly(&blocks, point, 4 * radii)), 1e-5);
        buffer_free(&blocks.room);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        POOL_TEST(blocks_hold_their_mean_and_variance),
        POOL_TEST(smoothing_equals_a_weighted_mean),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

/* The mask and the hand of a finished map. */
#include "common/sharpen/hand.h"
#include "common/sharpen/mask.h"
#include "common/sharpen/sharpen.h"
#include "tests/unit/support.h"

#include <string.h>

static void squared_distances_equal_a_plain_search(void **state) {
    enum { SIDE = 11, REACH = 4 };
    for (int dim = 2; dim <= 3; dim++) {
        Grid grid;
        must(grid_new_cube(&grid, *state, dim, SIDE));
        const float *noise = normal_floats(*state, volume_of(grid.size), dim);
        for (size_t i = 0; i < volume_of(grid.size); i++)
            grid.values[i] = noise[i] > 2 ? 0 : INFINITY;
        must(spread_squared_distances(&grid, REACH));
        Box box = box_of_size(grid.size);
        FOR_EACH_POINT (pixel, box) {
            double least = square(REACH);
            FOR_EACH_POINT (other, box)
                if (noise[box_index(&box, other)] > 2)
                    least = fmin(least, square(pixel[0] - other[0]) + square(pixel[1] - other[1]) +
                                            square(pixel[2] - other[2]));
            assert_true(fmin(square(REACH), grid.values[box_index(&box, pixel)]) == least);
        }
    }
}

/* The largest distance from a flipped copy of a point to the nearest that the symmetry asks for. */
static double asymmetry_after_a_flip(Pool *pool, const char *name) {
    Setup setup = {.dim = 3};
    Symmetry symmetry;
    Grid map;
    must(symmetry_make(&symmetry, name) && grid_new_cube(&map, pool, 3, 61));
    memcpy(setup.symmetry, symmetry.name, sizeof setup.symmetry);
    Box box = grid_centred_box(&map);
    for (int i = 0; i < symmetry.order; i++) {
        double point[3];
        rotation_apply(&symmetry.elements[i], (double[]){21, 6, 15}, point);
        map.values[box_index(&box, (int[]){(int)lround(point[0]), (int)lround(point[1]),
                                           (int)lround(point[2])})] = 1;
    }
    flip_grid(&setup, &map);
    assert_true(map.values[box_index(&box, (int[]){21, 6, 15})] == 0);
    double points[MAX_GROUP_ORDER][3] = {{0}}, worst = 0;
    int count = 0;
    FOR_EACH_POINT (pixel, box)
        if (map.values[box_index(&box, pixel)] > 0)
            memcpy(points[count++], (double[]){pixel[0], pixel[1], pixel[2]}, sizeof *points);
    assert_int_equal(count, symmetry.order);
    for (int i = 0; i < symmetry.order; i++) {
        double turned[3], nearest = INFINITY;
        rotation_apply(&symmetry.elements[i], points[0], turned);
        for (int k = 0; k < count; k++)
            nearest = fmin(nearest, hypot(hypot(turned[0] - points[k][0], turned[1] - points[k][1]),
                                          turned[2] - points[k][2]));
        worst = fmax(worst, nearest);
    }
    return worst;
}

static void a_flip_keeps_the_axes_of_symmetry(void **state) {
    const char *names[] = {"C3", "D5", "T", "O", "I"};
    for (size_t i = 0; i < sizeof names / sizeof *names; i++)
        assert_below(asymmetry_after_a_flip(*state, names[i]), sqrt(3)); /* two roundings */
}

int main(void) {
    const struct CMUnitTest tests[] = {
        POOL_TEST(squared_distances_equal_a_plain_search),
        POOL_TEST(a_flip_keeps_the_axes_of_symmetry),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

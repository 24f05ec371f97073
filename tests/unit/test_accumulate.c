/* The fast sums against their definitions. */
#include "common/core/geometry/spline.h"
#include "common/moments/products/wick.h"
#include "tests/unit/direct.h"
#include "tests/unit/support.h"

#include <string.h>

/* Float32 rounding, relative to the norm of one order's entries. */
#define ROUNDING 2e-5

static void check_against_direct(Pool *pool, Setup setup, const Patches *patches) {
    Plan plan = make_plan(pool, setup);
    const Layout *layout = plan.layout;
    const Anchor *anchor = anchor_new(pool, &plan.setup);
    double *direct = POOL_NEW(pool, double, plan.sum_count),
           *features = POOL_NEW(pool, double, layout->basis.feature_count);
    Box window = {0};
    must(anchor && !pool->failed && window_of(&plan.setup, anchor, patches, &window));
    DirectStencils stencils = direct_stencils(pool, &layout->basis);
    direct_sums(layout, anchor, &stencils, patches, window, features, direct);
    for (int variant = 0; kernels_available(variant); variant++)
        for (int threads = 1; threads <= 3; threads += 2) {
            Batch fast = accumulate(pool, &plan, patches, kernels_available(variant), threads);
            for (int order = 0; order <= 3; order++) {
                size_t start = layout->order_start[order],
                       count = layout->order_start[order + 1] - start;
                if (count)
                    assert_below(relative_difference(fast.sums + start, direct + start, count),
                                 ROUNDING);
            }
        }
}

/* A level keeps D, a single number, from cancelling to nothing. */
static Patches lit_patches(Pool *pool, int dim, int side, int count, float scale) {
    Patches patches = noise_patches(pool, dim, side, count, side);
    for (size_t i = 0; i < volume_of(patches.size) * count; i++)
        patches.values[i] = scale * (patches.values[i] + 0.5F);
    return patches;
}

static void rings_equal_direct_sums(void **state) {
    for (AnchorKind anchor = ANCHOR_SIMPLEX; anchor <= ANCHOR_CENTRE; anchor++)
        for (DataModel model = MODEL_SO; model <= (anchor == ANCHOR_CENTRE ? MODEL_SO : MODEL_MTD);
             model++) {
            Patches patches = lit_patches(*state, 2, 21 + (int)model, 7, 1);
            check_against_direct(
                *state,
                (Setup){.dim = 2, .model = model, .radius = 7.5, .anchor = anchor, .bandlimit = -1},
                &patches);
        }
}

static void shells_equal_direct_sums(void **state) {
    for (AnchorKind anchor = ANCHOR_SIMPLEX; anchor <= ANCHOR_CENTRE; anchor++)
        for (DataModel model = MODEL_SO; model <= (anchor == ANCHOR_CENTRE ? MODEL_SO : MODEL_MTD);
             model++) {
            Patches patches = lit_patches(*state, 3, 13 + (model == MODEL_MTD), 3, 1);
            check_against_direct(*state,
                                 (Setup){.dim = 3,
                                         .model = model,
                                         .radius = 5,
                                         .anchor = anchor,
                                         .shells = 4,
                                         .bandlimit = 4},
                                 &patches);
        }
}

static void every_tile_remainder_equals_direct_sums(void **state) {
    Patches patches = lit_patches(*state, 2, 27, 1, 1);
    for (int size = 0; size <= 12; size++)
        check_against_direct(
            *state,
            (Setup){
                .dim = 2, .model = MODEL_MTD, .radius = 12, .shells = 13 - size, .bandlimit = size},
            &patches);
}

static void large_problems_equal_direct_sums(void **state) {
    Patches image = lit_patches(*state, 2, 80, 1, 1), volume = lit_patches(*state, 3, 18, 1, 1);
    check_against_direct(
        *state, (Setup){.dim = 2, .model = MODEL_MTD, .radius = 40, .bandlimit = 45}, &image);
    check_against_direct(
        *state, (Setup){.dim = 3, .model = MODEL_MTD, .radius = 9, .shells = 7, .bandlimit = 9},
        &volume);
}

static void long_rows_equal_direct_sums(void **state) {
    Patches strip = lit_patches(*state, 2, 70, 1, 1);
    strip.size[0] = 490;
    strip.size[1] = 10;
    strip.core = box_of_size(strip.size);
    check_against_direct(*state, (Setup){.dim = 2, .model = MODEL_MTD, .radius = 4, .bandlimit = 4},
                         &strip);
}

static void huge_and_tiny_values_equal_direct_sums(void **state) {
    for (int power = -12; power <= 12; power += 24) {
        Patches patches = lit_patches(*state, 3, 12, 1, powf(10, (float)power));
        check_against_direct(
            *state, (Setup){.dim = 3, .model = MODEL_MTD, .radius = 5, .shells = 3, .bandlimit = 2},
            &patches);
    }
}

/* Copies in the corners of the patch are where a short window, or a wrapped anchor, would show. */
static void window_holds_every_translation_that_fires(void **state) {
    for (int trial = 0; trial < 16; trial++) {
        int dim = 2 + trial % 2, side = 20;
        Plan plan = make_plan(*state, (Setup){.dim = dim,
                                              .model = MODEL_SE,
                                              .radius = 6,
                                              .anchor = (AnchorKind)(trial / 2 % 2),
                                              .delta = 0.15,
                                              .bandlimit = 1});
        Grid signal = phantom_signal(*state, dim, 6);
        Patches patch = blank_patches(*state, dim, side, 1);
        Pose pose = {random_rotation(dim, trial), {0}};
        for (int axis = 0; axis < dim; axis++)
            pose.centre[axis] = trial >> (2 + axis % 2) & 1 ? 5.5 : side - 6.5;
        spline_paint(&signal, 6, &pose, patch.core, patch.values);
        const Anchor *anchor = anchor_new(*state, &plan.setup);
        double everywhere = 0;
        FOR_EACH_POINT (t, patch.core)
            everywhere += direct_anchor(anchor, &patch, t);
        assert_below(
            fabs(accumulate(*state, &plan, &patch, kernels_available(0), 1).sums[0] / everywhere -
                 1),
            ROUNDING);
    }
}

static void thin_band_names_the_smallest_delta(void **state) {
    Setup setup = {.dim = 3, .radius = 16, .anchor = ANCHOR_PAIR, .delta = 0.05 / 16};
    assert_null(anchor_new(*state, &setup));
    setup.delta = strtod(strrchr(failure_message(), ' '), NULL);
    assert_non_null(anchor_new(*state, &setup));
    setup.delta *= 0.99;
    assert_null(anchor_new(*state, &setup));
}

static void lag_products_equal_direct_sums(void **state) {
    const Tuple tuple = {6, {{0, 0, 0}, {2, -1, 1}, {2, -1, 1}, {-3, 0, 0}, {0, 1, -2}, {0, 0, 0}}};
    Patches patches = lit_patches(*state, 3, 9, 2, 1);
    Plan plan = make_plan(*state, (Setup){.dim = 3,
                                          .model = MODEL_SE,
                                          .statistic = STATISTIC_LAGS,
                                          .tuple_count = 1,
                                          .tuples = &tuple});
    double direct = 0;
    for (int index = 0; index < 2; index++) {
        Patches patch = patches_slice(&patches, index, 1);
        FOR_EACH_POINT (x, patch.core) {
            double product = 1;
            for (int k = 0; k < tuple.order; k++)
                product *= pixel_at(&patch, x, plan.products->probes[k].pixel[0], false);
            direct += product;
        }
    }
    const double *sums = accumulate(*state, &plan, &patches, kernels_available(0), 2).sums;
    assert_below(fabs(sums[plan_moment(&plan, 0).numerator] / direct - 1), 1e-12);
    assert_true(sums[plan_moment(&plan, 0).divisor] == 2);
}

static void point_products_equal_direct_sums(void **state) {
    const Tuple tuple = {2, {{1.25, 0, 0}, {-2, 3, 0}}};
    Patches patch = lit_patches(*state, 2, 40, 1, 100);
    Plan plan = make_plan(*state, (Setup){.dim = 2,
                                          .model = MODEL_MTD,
                                          .radius = 6,
                                          .statistic = STATISTIC_POINTS,
                                          .tuple_count = 1,
                                          .tuples = &tuple});
    const Anchor *anchor = anchor_new(*state, &plan.setup);
    Box window = box_grown(patch.core, 2, -5);
    double direct = 0;
    FOR_EACH_POINT (t, window)
        direct += direct_anchor(anchor, &patch, t) * pixel_at(&patch, t, (int[]){-2, 3, 0}, true) *
                  (0.75 * pixel_at(&patch, t, (int[]){1, 0, 0}, true) +
                   0.25 * pixel_at(&patch, t, (int[]){2, 0, 0}, true));
    for (int variant = 0; kernels_available(variant); variant++)
        assert_below(fabs(accumulate(*state, &plan, &patch, kernels_available(variant), 2)
                                  .sums[plan_moment(&plan, 0).numerator] /
                              direct -
                          1),
                     ROUNDING);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        POOL_TEST(rings_equal_direct_sums),
        POOL_TEST(shells_equal_direct_sums),
        POOL_TEST(every_tile_remainder_equals_direct_sums),
        POOL_TEST(large_problems_equal_direct_sums),
        POOL_TEST(long_rows_equal_direct_sums),
        POOL_TEST(huge_and_tiny_values_equal_direct_sums),
        POOL_TEST(window_holds_every_translation_that_fires),
        POOL_TEST(thin_band_names_the_smallest_delta),
        POOL_TEST(lag_products_equal_direct_sums),
        POOL_TEST(point_products_equal_direct_sums),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

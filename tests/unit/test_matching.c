/* The fast routines of matching and filtering against plain sums. */
#include "common/core/base/team.h"
#include "common/core/geometry/spline.h"
#include "common/core/measure/maxima.h"
#include "common/core/pose/climb.h"
#include "common/core/pose/likelihood.h"
#include "common/core/pose/registration.h"
#include "common/core/transfer/transform.h"
#include "tests/unit/support.h"

#include <string.h>

static void sampling_equals_the_plain_spline(void **state) {
    for (int dim = 2; dim <= 3; dim++) {
        Grid spline = {
            dim, {19, 19, dim == 3 ? 19 : 1}, normal_floats(*state, (size_t)19 * 19 * 19, 3)};
        Pose pose = {random_rotation(dim, 4), {0.3, -0.8, dim == 3 ? 0.45 : 0}};
        Ball ball;
        must(ball_make(&ball, *state, dim, 5.5, 1));
        float *values = normal_floats(*state, (size_t)ball.padded, 0);
        for (int variant = 0; kernels_available(variant); variant++) {
            kernels_available(variant)->sample(&spline, &pose, &ball, values);
            for (int i = 0; i < ball.count; i++) {
                double point[3];
                rotation_apply(
                    &pose.rotation,
                    (double[]){ball.coordinate[0][i], ball.coordinate[1][i], ball.coordinate[2][i]},
                    point);
                for (int axis = 0; axis < 3; axis++)
                    point[axis] += pose.centre[axis];
                assert_below(fabs((double)values[i] - spline_value(&spline, point)), 1e-5);
            }
        }
    }
}

static void linear_sampling_equals_the_weighted_corners(void **state) {
    Grid volume = {3, {19, 19, 19}, normal_floats(*state, (size_t)19 * 19 * 19, 3)};
    Pose pose = {random_rotation(3, 4), {0.3, -0.8, 0.45}};
    Box box = grid_centred_box(&volume);
    Ball ball;
    must(ball_make(&ball, *state, 3, 5.5, 2));
    float *values = normal_floats(*state, (size_t)ball.padded, 0);
    for (int variant = 0; kernels_available(variant); variant++) {
        kernels_available(variant)->sample_linearly(&volume, &pose, &ball, values);
        for (int i = 0; i < ball.count; i++) {
            double point[3], sum = 0;
            rotation_apply(
                &pose.rotation,
                (double[]){ball.coordinate[0][i], ball.coordinate[1][i], ball.coordinate[2][i]},
                point);
            FOR_EACH_POINT (pixel, box) {
                double weight = 1;
                for (int axis = 0; axis < 3; axis++)
                    weight *= fmax(0, 1 - fabs(point[axis] + pose.centre[axis] - pixel[axis]));
                sum += weight * volume.values[box_index(&box, pixel)];
            }
            assert_below(fabs(values[i] - sum), 1e-5);
        }
    }
}

static void transforms_equal_those_of_fftw(void **state) {
    const int sizes[][3] = {{32, 32, 1}, {43, 97, 1}, {90, 49, 1},
                            {33, 5, 7},  {40, 39, 6}, {64, 1, 35}};
    for (size_t k = 0; k < sizeof sizes / sizeof *sizes; k++)
        for (int variant = 0; kernels_available(variant); variant++) {
            const int *size = sizes[k];
            Transform transform = {0};
            must(transform_reshape(&transform, 2 + (size[2] > 1), size, (Wedge){0}) &&
                 transform.kernels);
            transform.kernels = kernels_available(variant);
            float *values = normal_floats(*state, transform.pixel_count, 1);
            fftwf_plan plan = fftwf_plan_dft_r2c_3d(size[2], size[1], size[0], values,
                                                    transform.spectrum[1], FFTW_ESTIMATE);
            fftwf_execute(plan);
            fftwf_destroy_plan(plan);
            transform_forward(&transform, values, transform.spectrum[0]);
            transform_back(&transform, transform.spectrum[1], NULL, transform.values[0]);
            for (size_t i = 0; i < transform.count; i++)
                assert_below(cabsf(transform.spectrum[0][i] - transform.spectrum[1][i]), 2e-4);
            for (size_t i = 0; i < transform.pixel_count; i++)
                assert_below(fabsf(transform.values[0][i] - values[i]), 1e-5);
            transform_free(&transform);
        }
}

/* Neither its rows nor its lines along z make whole groups of lanes. */
static void threads_change_no_bit_of_a_transform(void **state) {
    const int size[3] = {54, 49, 51};
    for (int variant = 0; kernels_available(variant); variant++) {
        Transform transforms[2] = {0};
        for (int i = 0; i < 2; i++) {
            Transform *own = &transforms[i];
            team_set_size(i ? 7 : 1);
            must(transform_reshape(own, 3, size, (Wedge){0}) && own->plan.threads == (i ? 7 : 1));
            own->kernels = kernels_available(variant);
            transform_forward(own, normal_floats(*state, own->pixel_count, 1), own->spectrum[0]);
            transform_back(own, own->spectrum[0], NULL, own->values[0]);
        }
        assert_memory_equal(transforms[0].spectrum[0], transforms[1].spectrum[0],
                            transforms->count * sizeof(float complex));
        assert_memory_equal(transforms[0].values[0], transforms[1].values[0],
                            transforms->pixel_count * sizeof(float));
        transform_free(&transforms[0]);
        transform_free(&transforms[1]);
    }
    team_set_size(1);
}

static void the_contrast_is_integrated_out(void **state) {
    (void)state;
    const double score = 31, energy = 25, variance = 0.04, step = 1e-3;
    double integral = 0;
    for (int i = -3000; i < 3000; i++) {
        double a = 1 + i * step;
        integral += step * exp(a * score - a * a * energy / 2 - square(a - 1) / (2 * variance)) /
                    sqrt(2 * M_PI * variance);
    }
    Likelihood likelihood = likelihood_at(energy, variance);
    assert_below(fabs(log(integral) - log_ratio(&likelihood, score)), 1e-6);
}

static void registration_finds_the_pose(void **state) {
    for (int trial = 0; trial < 8; trial++) {
        int dim = 2 + trial % 2;
        Grid signal = beads_signal(*state, dim, 10, trial), spline, moved;
        Pose pose = {random_rotation(dim, trial), {1.3, -0.6, dim == 3 ? 0.4 : 0}}, found;
        must(spline_fit(&signal, *state, &spline) && grid_new_cube(&moved, *state, dim, 31));
        spline_paint(&spline, 10, &pose, grid_centred_box(&moved), moved.values);
        must(register_signals(kernels_choose(), &signal, &moved, 12, true, &found));
        assert_below(pose_distance(&found, &pose, 10), 0.1);
    }
}

static void maxima_equal_a_plain_search(void **state) {
    Grid grid = {3, {14, 12, 10}, normal_floats(*state, (size_t)14 * 12 * 10, 6)};
    Box box = box_of_size(grid.size);
    Maxima maxima = {0};
    must(maxima_find(&maxima, &grid, box, 1, 2.5));
    int count = 0;
    FOR_EACH_POINT (pixel, box) {
        bool is_top = grid.values[box_index(&box, pixel)] > 1;
        FOR_EACH_POINT (other, box)
            is_top &= point_norm((int[]){other[0] - pixel[0], other[1] - pixel[1],
                                         other[2] - pixel[2]}) > 2.5 ||
                      grid.values[box_index(&box, other)] <= grid.values[box_index(&box, pixel)];
        if (is_top && count++ < maxima.count)
            assert_memory_equal(maximum_at(&maxima, count - 1)->pixel, pixel, sizeof pixel);
    }
    assert_true(count == maxima.count && count > 10);
    buffer_free(&maxima.list);
}

int main(void) {
    const struct CMUnitTest tests[] = {

        POOL_TEST(sampling_equals_the_plain_spline),
        POOL_TEST(linear_sampling_equals_the_weighted_corners),

        POOL_TEST(transforms_equal_those_of_fftw),
        POOL_TEST(threads_change_no_bit_of_a_transform),
        POOL_TEST(the_contrast_is_integrated_out),
        POOL_TEST(registration_finds_the_pose),

        POOL_TEST(maxima_equal_a_plain_search),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

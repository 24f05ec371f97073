#include "common/core/base/random.h"
#include "common/core/base/text.h"
#include "common/core/geometry/fourier.h"
#include "common/core/geometry/resample.h"
#include "common/core/geometry/spline.h"
#include "common/core/geometry/tiling.h"
#include "common/core/pose/rescale.h"
#include "tests/unit/support.h"

#include <gsl/gsl_sf_legendre.h>

enum { TOP_DEGREE = 16, HARMONICS = (TOP_DEGREE + 1) * (TOP_DEGREE + 1) };

static void harmonics_obey_the_addition_theorem(void **state) {
    double *a = normal_doubles(*state, 3, 1), *b = normal_doubles(*state, 3, 2), at_a[HARMONICS],
           at_b[HARMONICS];
    harmonics_at(3, TOP_DEGREE, a, at_a);
    harmonics_at(3, TOP_DEGREE, b, at_b);
    normalise(a);
    normalise(b);
    for (int degree = 0; degree <= TOP_DEGREE; degree++) {
        double sum = 0;
        for (int i = degree * degree; i < (degree + 1) * (degree + 1); i++)
            sum += at_a[i] * at_b[i];
        assert_below(fabs(sum - (2 * degree + 1) * gsl_sf_legendre_Pl(degree, dot_product(a, b))),
                     1e-11);
    }
}

/* The harmonics of three directions rotate as coefficient vectors do. */
static double invariant(const Coupling *coupling, const double *directions,
                        const Rotation *rotation) {
    double harmonics[3][HARMONICS], turned[3], sum = 0;
    for (ptrdiff_t k = 0; k < 3; k++) {
        rotation_apply(rotation, directions + 3 * k, turned);
        harmonics_at(3, TOP_DEGREE, turned, harmonics[k]);
    }
    for (const CouplingTerm *term = coupling->terms; term < coupling->terms + coupling->term_count;
         term++) {
        double product = term->weight;
        for (int k = 0; k < 3; k++)
            product *= harmonics[k][harmonic_offset(3, coupling->degree[k]) + term->component[k]];
        sum += product;
    }
    return sum;
}

static void couplings_are_invariant_and_tell_the_hand(void **state) {
    const Rotation identity = rotation_identity(), mirror = {{{-1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};
    for (int high = 1; high <= TOP_DEGREE; high++)
        for (int low = 1; low <= high; low++)
            for (int middle = max_int(low, high - low); middle <= high; middle++) {
                Coupling coupling;
                must(coupling_make(&coupling, *state, (int[]){low, middle, high}));
                const double *directions = normal_doubles(*state, 9, low + middle);
                Rotation rotation = random_rotation(3, high + middle);
                double value = invariant(&coupling, directions, &identity), norm = 0;
                for (int k = 0; k < coupling.term_count; k++)
                    norm += square(coupling.terms[k].weight);
                assert_below(fabs(norm - 1), 1e-9);
                assert_below(fabs(invariant(&coupling, directions, &rotation) - value), 1e-8);
                assert_below(fabs(invariant(&coupling, directions, &mirror) -
                                  ((low + middle + high) % 2 ? -value : value)),
                             1e-8);
            }
}

static Grid noise_grid(Pool *pool, int dim, int side, int seed) {
    Grid grid = {dim, {side, side, dim == 3 ? side : 1}, NULL};
    grid.values = normal_floats(pool, volume_of(grid.size), seed);
    return grid;
}

static void spline_passes_through_its_samples(void **state) {
    for (int dim = 2; dim <= 3; dim++) {
        Grid samples = noise_grid(*state, dim, 6 + dim, dim), spline;
        must(spline_fit(&samples, *state, &spline));
        Box box = grid_centred_box(&samples);
        FOR_EACH_POINT (x, box)
            assert_below(fabsf(spline_value(&spline, (double[]){x[0], x[1], x[2]}) -
                               samples.values[box_index(&box, x)]),
                         1e-5);
    }
}

static double cubic_b_spline(double x) {
    return (pow(fmax(0, 2 - fabs(x)), 3) - 4 * pow(fmax(0, 1 - fabs(x)), 3)) / 6;
}

static void painting_equals_the_sum_of_b_splines(void **state) {
    for (int dim = 2; dim <= 3; dim++) {
        Grid spline = noise_grid(*state, dim, signal_side(3), dim), painted;
        must(grid_new_cube(&painted, *state, dim, 9));
        Pose pose = {random_rotation(dim, 5), {0.3, -0.8, dim == 3 ? 0.4 : 0}};
        Rotation back = rotation_inverse(&pose.rotation);
        Box pixels = grid_centred_box(&painted), knots = grid_centred_box(&spline);
        spline_paint(&spline, 3, &pose, pixels, painted.values);
        FOR_EACH_POINT (x, pixels) {
            double point[3], value = 0;
            rotation_apply(
                &back,
                (double[]){x[0] - pose.centre[0], x[1] - pose.centre[1], x[2] - pose.centre[2]},
                point);
            FOR_EACH_POINT (k, knots)
                value += spline.values[box_index(&knots, k)] * cubic_b_spline(point[0] - k[0]) *
                         cubic_b_spline(point[1] - k[1]) *
                         (dim == 3 ? cubic_b_spline(point[2] - k[2]) : 1);
            assert_below(fabs(painted.values[box_index(&pixels, x)] -
                              (dot_product(point, point) <= 9 ? value : 0)),
                         1e-5);
        }
    }
}

static void projection_of_a_ball_is_its_chord(void **state) {
    Grid ball, image;
    must(grid_new_cube(&ball, *state, 3, signal_side(5)) && grid_new_cube(&image, *state, 2, 13));
    for (size_t i = 0; i < volume_of(ball.size); i++)
        ball.values[i] = 1;
    Box box = grid_centred_box(&image);
    spline_project(&ball, 5, &(Pose){random_rotation(3, 1), {0.25, 0, 0}}, 1, box, image.values);
    FOR_EACH_POINT (x, box)
        assert_below(fabs(image.values[box_index(&box, x)] -
                          2 * sqrt(fmax(0, 25 - square(x[0] - 0.25) - square(x[1])))),
                     1e-4);
}

static void binning_keeps_slow_waves_and_scales_noise(void **state) {
    Grid wave = noise_grid(*state, 2, 240, 1), noise = noise_grid(*state, 2, 240, 2);
    for (int i = 0; i < 240 * 240; i++)
        wave.values[i] = (float)(3 + sin(2 * M_PI * 7 * (i % 240) / 240));
    must(fourier_bin(&wave, 3, (int[]){1, 0, 0}, wave.values) &&
         fourier_bin(&noise, 3, (int[]){0, 0, 0}, noise.values));
    double power = 0;
    for (int i = 0; i < 80 * 80; i++) {
        assert_below(fabs(wave.values[i] - 3 - sin(2 * M_PI * 7 * (1 + 3 * (i % 80)) / 240)), 1e-5);
        power += square(noise.values[i]) / (80 * 80);
    }
    assert_below(fabs(9 * power - 1), 0.06);
}

static void tile_cores_hold_each_pixel_once(void **state) {
    const int size[3] = {37, 50, 23};
    Tiling tiling = tiling_make(3, size, 5, 9);
    int *hits = POOL_NEW(*state, int, volume_of(size));
    for (int64_t index = 0; index < tiling_count(&tiling); index++) {
        Patches patch;
        Box tile = tiling_tile(&tiling, index, &patch);
        FOR_EACH_POINT (x, patch.core)
            hits[box_index(&tiling.field,
                           (int[]){x[0] + tile.lo[0], x[1] + tile.lo[1], x[2] + tile.lo[2]})]++;
    }
    assert_true(tiling_count(&tiling) > 8);
    for (size_t i = 0; i < volume_of(size); i++)
        assert_int_equal(hits[i], 1);
}

static void noise_is_normal_white_and_the_same_in_pieces(void **state) {
    const int count = 1 << 21;
    const float *values = normal_floats(*state, (size_t)count, 9);
    double powers[5] = {0}, tail = 0;
    for (int i = 0; i < count; i++) {
        for (int k = 1; k <= 4; k++)
            powers[k] += pow(values[i], k) / count;
        tail += (fabsf(values[i]) > 3) / (double)count;
    }
    double error = 4 / sqrt(count);
    assert_below(fabs(powers[1]), error);
    assert_below(fabs(powers[2] - 1), sqrt(2) * error);
    assert_below(fabs(powers[3]), sqrt(15) * error);
    assert_below(fabs(powers[4] - 3), sqrt(96) * error);
    assert_below(fabs(tail - erfc(3 / M_SQRT2)), sqrt(0.0027) * error);
    for (int lag = 1; lag <= 64; lag++) {
        double correlation = 0;
        for (int i = lag; i < count; i++)
            correlation += values[i] * values[i - lag] / (double)count;
        assert_below(fabs(correlation), error);
    }
    float piece[100] = {0};
    draw_add_normal((Draw){9, DRAW_NOISE, 0, 0}, 1003, 100, 1, piece);
    assert_memory_equal(piece, values + 1003, sizeof piece);
}

static void numbers_are_parsed_whole_or_not_at_all(void **state) {
    (void)state;
    const char *bad[] = {"",    " 1",    "1 ",  "1x",  "0x10", "nan",
                         "inf", "1e999", "1,5", "--1", "1.5",  "9223372036854775808"};
    int64_t value;
    for (size_t i = 0; i < sizeof bad / sizeof *bad; i++)
        assert_false(text_to_integer(bad[i], &value));
    assert_true(text_to_integer("1e6", &value) && value == 1000000);
    assert_true(text_to_integer("9223372036854775807", &value) && value == INT64_MAX);
}

static void escaped_text_is_printable_utf8(void **state) {
    (void)state;
    char escaped[64];
    text_escape("a\033[2J\n\xff\xc2\x9b\xc3\xa9\xe2\x82", escaped, sizeof escaped);
    assert_string_equal(escaped, "a\\x1b[2J\\x0a\\xff\\xc2\\x9b\xc3\xa9\\xe2\\x82");
}

static double slope_at(const int pixel[3], double step) {
    return 1 + step * (0.01 * pixel[0] + 0.02 * pixel[1] - 0.03 * pixel[2]);
}

static void resampling_keeps_a_slope_and_the_centre(void **state) {
    Grid from, to;
    must(grid_new_cube(&from, *state, 3, 24) && grid_new_cube(&to, *state, 3, 7));
    Box source = grid_centred_box(&from), box = grid_centred_box(&to);
    FOR_EACH_POINT (pixel, source)
        from.values[box_index(&source, pixel)] = (float)slope_at(pixel, 1);
    const double steps[] = {0.4, 1, 2.5};
    for (size_t i = 0; i < sizeof steps / sizeof *steps; i++) {
        grid_resample(&from, steps[i], (double[3]){0}, &to);
        FOR_EACH_POINT (pixel, box)
            assert_true(fabs(to.values[box_index(&box, pixel)] - slope_at(pixel, steps[i])) < 1e-5);
    }
    grid_resample(&from, 9, (double[3]){0}, &to);
    assert_true(to.values[0] == 0);
}

static void a_projection_is_the_plain_integral_along_each_ray(void **state) {
    enum { RADIUS = 8, STEPS = 200 };
    Grid signal = beads_signal(*state, 3, RADIUS, 1), spline, image;
    must(spline_fit(&signal, *state, &spline));
    for (int seed = 0; seed < 8; seed++) {
        must(grid_new_cube(&image, *state, 2, 2 * RADIUS + 3));
        Pose pose = {random_rotation(3, seed), {0.3, -0.8, 0}};
        Rotation back = rotation_inverse(&pose.rotation);
        Box box = grid_centred_box(&image);
        spline_project(&spline, RADIUS, &pose, 1, box, image.values);
        double error = 0, power = 0;
        FOR_EACH_POINT (pixel, box) {
            double x = pixel[0] - pose.centre[0], y = pixel[1] - pose.centre[1], point[3], sum = 0,
                   chord = 2 * sqrt(fmax(0, RADIUS * RADIUS - x * x - y * y));
            for (int step = 0; step < STEPS; step++) {
                rotation_apply(&back, (double[]){x, y, chord * ((step + 0.5) / STEPS - 0.5)},
                               point);
                sum += spline_value(&spline, point) * chord / STEPS;
            }
            error += square(image.values[box_index(&box, pixel)] - sum);
            power += square(sum);
        }
        assert_below(error / power, 1e-5);
    }
}

static double two_blobs(const double point[3]) {
    return exp(-(square(point[0] - 3) + square(point[1]) + square(point[2])) / 12) -
           exp(-(square(point[0] + 2) + square(point[1] - 4) + square(point[2])) / 16);
}

static void a_rescaled_signal_has_the_values_of_its_formula(void **state) {
    const double steps[] = {0.37, 1, 1.6};
    for (int i = 0; i < 6; i++) {
        int dim = 2 + i % 2;
        Pose pose = {random_rotation(dim, i), {1.3, -0.4, 0}};
        Grid from, to;
        must(grid_new_cube(&from, *state, dim, 36) && grid_new_cube(&to, *state, dim, 15));
        Box source = grid_centred_box(&from), box = grid_centred_box(&to);
        FOR_EACH_POINT (pixel, source)
            from.values[box_index(&source, pixel)] =
                (float)two_blobs((double[]){pixel[0], pixel[1], pixel[2]});
        must(signal_rescale(&from, steps[i / 2], &pose, &to));
        FOR_EACH_POINT (pixel, box) {
            double point[3];
            rotation_apply(&pose.rotation, (double[]){pixel[0], pixel[1], pixel[2]}, point);
            for (int axis = 0; axis < 3; axis++)
                point[axis] = steps[i / 2] * point[axis] + pose.centre[axis];
            assert_below(fabs(to.values[box_index(&box, pixel)] - two_blobs(point)), 1e-3);
        }
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        POOL_TEST(a_projection_is_the_plain_integral_along_each_ray),
        POOL_TEST(a_rescaled_signal_has_the_values_of_its_formula),
        POOL_TEST(harmonics_obey_the_addition_theorem),
        POOL_TEST(couplings_are_invariant_and_tell_the_hand),
        POOL_TEST(spline_passes_through_its_samples),
        POOL_TEST(painting_equals_the_sum_of_b_splines),
        POOL_TEST(projection_of_a_ball_is_its_chord),
        POOL_TEST(resampling_keeps_a_slope_and_the_centre),
        POOL_TEST(binning_keeps_slow_waves_and_scales_noise),
        POOL_TEST(tile_cores_hold_each_pixel_once),
        POOL_TEST(noise_is_normal_white_and_the_same_in_pieces),
        POOL_TEST(numbers_are_parsed_whole_or_not_at_all),
        POOL_TEST(escaped_text_is_printable_utf8),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

/* The warps and the likelihood of a movie, against direct sums. */
#include "common/core/geometry/warp.h"
#include "common/motion/patch_spectra.h"
#include "common/motion/track_prior.h"
#include "tests/unit/support.h"

#include <complex.h>
#include <string.h>

enum { SIDE = 64, FRAMES = 5 };

static double waves(double x, double y) {
    return cos(2 * M_PI * (0.21 * x - 0.13 * y)) + sin(2 * M_PI * (0.04 * x + 0.25 * y));
}

static void warps_equal_the_waves_at_their_new_places(void **state) {
    Grid image, even, room;
    must(grid_new_cube(&image, *state, 2, SIDE) && grid_new_cube(&even, *state, 2, SIDE) &&
         grid_new_cube(&room, *state, 2, SIDE));
    Box box = grid_centred_box(&image), middle = {{-16, -16, 0}, {WARP_BLOCK, WARP_BLOCK, 1}};
    FOR_EACH_POINT (pixel, box)
        image.values[box_index(&box, pixel)] = (float)waves(pixel[0], pixel[1]);
    float block[WARP_BLOCK][WARP_BLOCK];
    warp_block(image.values, box_of_size(image.size), SIDE, (double[]){16 + 2.3, 16 - 4.55}, block);
    grid_unstretch(&image, (double[]){0.05, 0.03, -0.02, -0.04}, room.values, &even);
    FOR_EACH_POINT (pixel, middle) {
        double x = pixel[0], y = pixel[1];
        assert_below(fabs(block[pixel[1] + 16][pixel[0] + 16] - waves(x + 2.3, y - 4.55)), 0.03);
        assert_below(fabs(even.values[box_index(&box, pixel)] -
                          waves(1.05 * x - 0.02 * y, 0.03 * x + 0.96 * y)),
                     0.03);
    }
}

static bool read_frames(void *frames, int frame, int first_row, int rows, float *values) {
    memcpy(values, (const float *)frames + (size_t)(frame * SIDE + first_row) * SIDE,
           (size_t)rows * SIDE * sizeof *values);
    return true;
}

/* With no dose, every frame shows the specimen alike. */
static double direct_likelihood(const PatchSpectra *spectra, double (*shifts)[2]) {
    double total = 0;
    for (int row = 0; row <= 2 * spectra->reach; row++)
        for (int i = spectra->starts[row]; i < spectra->starts[row + 1]; i++) {
            double complex sum = 0;
            for (int frame = 0; frame < FRAMES; frame++) {
                const float *own = spectra->values + (size_t)frame * 2 * spectra->points + i;
                double cycles = (i - spectra->starts[row] + 1) * shifts[frame][0] +
                                (row - spectra->reach) * shifts[frame][1];
                sum += (own[0] + I * own[spectra->points]) * cexp(2 * M_PI * I * cycles / SIDE);
            }
            double signal = spectra->signal[spectra->rings[i]], noise = 1 - signal;
            total += signal / (noise * (noise + FRAMES * signal)) * square(cabs(sum));
        }
    return total;
}

static void slopes_are_those_of_the_direct_likelihood(void **state) {
    const size_t pixels = (size_t)SIDE * SIDE;
    float *frames = normal_floats(*state, FRAMES * pixels, 1),
          *specimen = normal_floats(*state, pixels, 2);
    for (size_t i = 0; i < FRAMES * pixels; i++)
        frames[i] += specimen[i % pixels];
    static PatchSpectra spectra;
    double shifts[FRAMES][2] = {{0, 0}, {0.3, -0.2}, {-0.4, 0.1}, {0.2, 0.5}, {0.1, -0.3}},
           slopes[FRAMES][2], wanted[FRAMES][2];
    must(spectra_measure(&spectra,
                         &(Movie){{SIDE, SIDE, 1}, FRAMES, .read = read_frames, .context = frames},
                         &(Dose){.pixel_size = 2}, 2) &&
         spectra_weigh(&spectra, spectra.reach, *shifts, *slopes));
    for (int frame = 0; frame < FRAMES; frame++)
        for (int axis = 0; axis < 2; axis++) {
            shifts[frame][axis] += 1e-4;
            double above = direct_likelihood(&spectra, shifts);
            shifts[frame][axis] -= 1e-4;
            wanted[frame][axis] = (above - direct_likelihood(&spectra, shifts)) / 1e-4;
        }
    assert_below(relative_difference(*slopes, *wanted, (size_t)2 * FRAMES), 1e-3);
    pool_free(&spectra.pool);
}

static void a_clear_track_is_kept_and_noise_is_not(void **state) {
    TrackPriors priors;
    double curvature[FRAMES * FRAMES] = {0}, truth[FRAMES] = {0, 3, 4, 4.5, 5.5}, clear[FRAMES],
                              *noise = normal_doubles(*state, FRAMES, 3);
    for (int frame = 0; frame < FRAMES; frame++) {
        curvature[frame * FRAMES + frame] = 400;
        clear[frame] = 400 * truth[frame] + 20 * noise[frame];
        noise[frame] *= 20;
    }
    must(track_priors_init(&priors, *state, FRAMES) && track_priors_take(&priors, curvature));
    track_priors_solve(&priors, 1, clear);
    track_priors_solve(&priors, 1, noise);
    assert_below(relative_difference(clear, truth, FRAMES), 0.03);
    assert_below(fabs(noise[FRAMES - 1]), 1e-9);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        POOL_TEST(warps_equal_the_waves_at_their_new_places),
        POOL_TEST(slopes_are_those_of_the_direct_likelihood),
        POOL_TEST(a_clear_track_is_kept_and_noise_is_not),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

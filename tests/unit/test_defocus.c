/* The estimate of a CTF, against direct sums. */
#include "common/defocus/newton.h"
#include "common/defocus/scan.h"
#include "tests/unit/support.h"

static const Ctf OPTICS = {.kilovolts = 300, .aberration = 2.7, .amplitude_contrast = 0.1};

static double direct_taper(int x, int side) {
    return square(sin(M_PI / 2 * fmin(1, (min_int(x, side - 1 - x) + 0.5) / (TILE_EDGE * side))));
}

static double direct_power(const float *corner, int pitch, int side, int kx, int ky) {
    double mean = 0;
    double complex total = 0;
    for (int i = 0; i < side * side; i++)
        mean += corner[i / side * pitch + i % side] / square(side);
    for (int y = 0; y < side; y++)
        for (int x = 0; x < side; x++)
            total += (corner[y * pitch + x] - mean) * direct_taper(x, side) *
                     direct_taper(y, side) * cexp(-2 * M_PI * I * (kx * x + ky * y) / side);
    return square(cabs(total) / side);
}

static void the_periodogram_equals_direct_sums_over_tiles(void **state) {
    enum { SIDE = 64, WIDTH = 150 };
    const float *strip = normal_floats(*state, (size_t)SIDE * WIDTH, 1);
    Periodogram periodogram = {0};
    must(periodogram_start(&periodogram, (int[]){WIDTH, SIDE, 1}, 2));
    periodogram_add_strip(&periodogram, strip, WIDTH);
    assert_int_equal(tiles_along(&periodogram, WIDTH), 3);
    for (int kx = 1; kx < SIDE / 2; kx += 7) {
        int ky = 5 * kx % SIDE;
        double wanted = 0;
        for (int start = 0; start <= WIDTH - SIDE; start += (WIDTH - SIDE) / 2)
            wanted += direct_power(strip + start, WIDTH, SIDE, kx, ky);
        assert_below(fabs(periodogram.power[ky * (SIDE / 2 + 1) + kx] / wanted - 1), 1e-4);
    }
    periodogram_free(&periodogram);
}

/* Rings of this depth in noise, and the defocus that they have. */
static Excess noisy_rings(Pool *pool, const Ctf *ctf, double depth, Defocus *truth) {
    enum { SIDE = 256 };
    Periodogram periodogram = {0};
    must(periodogram_start(&periodogram, (int[]){SIDE, SIDE, 1}, 2));
    const Transform *transform = &periodogram.transform;
    const float *noise = normal_floats(pool, transform->count, 2);
    gain_of_optics(transform, ctf, 2, transform->gain[1]);
    for (size_t i = 0; i < transform->count; i++)
        periodogram.power[i] =
            (float)((1 + 2 * depth * square(transform->gain[1][i])) * exp(0.3 * noise[i]));
    Excess excess;
    must(excess_make(&excess, pool, &periodogram, &OPTICS));
    periodogram_free(&periodogram);
    CtfPhase phase = ctf_phase(ctf, 1);
    *truth = (Defocus){(phase.xx + phase.yy) / 2, (phase.xx - phase.yy) / 2, phase.xy / 2};
    return excess;
}

static double direct_match(const Excess *excess, const Defocus *defocus, double top) {
    double total = 0;
    for (int i = excess_count_below(excess, SCAN_BOTTOM_SHARE * top);
         i < excess_count_below(excess, top); i++)
        total -= excess->coefficients[i].excess *
                 cos(2 * phase_at(&excess->fixed, defocus, &excess->coefficients[i]));
    return total;
}

static void the_scan_finds_what_a_direct_search_does(void **state) {
    Ctf ctf = {12000, 10000, 35, .kilovolts = 300, .aberration = 2.7, .amplitude_contrast = 0.1};
    Defocus truth, guesses[PEAKS_PER_LEVEL], best = {0};
    Excess excess = noisy_rings(*state, &ctf, 0.3, &truth);
    double top = square(1 / 7.0), step = M_PI / (STEPS_PER_RING * top), highest = 0;
    Box grid = {{LEAST_STEPS, -3, -3}, {30, 7, 7}};
    FOR_EACH_POINT (point, grid) {
        Defocus tried = {point[0] * step, point[1] * step, point[2] * step};
        double height = direct_match(&excess, &tried, top);
        best = height > highest ? tried : best;
        highest = fmax(highest, height);
    }
    assert_int_equal(scan_defocus(&excess, top, guesses), PEAKS_PER_LEVEL);
    assert_below(fabs(guesses->mean - best.mean), step / 2);
    assert_above(direct_match(&excess, guesses, top), 0.9 * highest);
}

static void steps_reach_the_truth_within_their_stated_error(void **state) {
    Ctf ctf = {15000, 14000, -20, .kilovolts = 300, .aberration = 2.7, .amplitude_contrast = 0.1};
    Defocus truth;
    Excess excess = noisy_rings(*state, &ctf, 0.1, &truth);
    Profile *profile = POOL_NEW(*state, Profile, 1);
    must(profile);
    DefocusStep step = {.defocus = {1.008 * truth.mean, 0.8 * truth.along, truth.across}};
    for (int count = 0; count < 6; count++) {
        profile_fill(profile, &excess, &step.defocus, excess.highest);
        step = step_defocus(profile, &step.defocus, false);
    }
    double error = fabs(step.defocus.mean - truth.mean) +
                   hypot(step.defocus.along - truth.along, step.defocus.across - truth.across);
    assert_below(error / truth.mean, 3 * step.relative_error);
    assert_below(step.relative_error, 0.002);
    assert_below(fabs(profile_score(profile) / (0.1 / 1.1) - 1), 0.2);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        POOL_TEST(the_periodogram_equals_direct_sums_over_tiles),
        POOL_TEST(the_scan_finds_what_a_direct_search_does),
        POOL_TEST(steps_reach_the_truth_within_their_stated_error),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

/* Junk and small classes, against plain computations. */
#include "common/likelihood/model/junk.h"
#include "common/likelihood/optimise/update.h"
#include "tests/unit/support.h"

#include <gsl/gsl_sort_double.h>

static double best_on_a_grid(const BallPower *power) {
    static const double corners[] = LUMP_CORNERS;
    double best = 0;
    for (size_t kind = 0; kind < sizeof corners / sizeof *corners; kind++)
        for (int step = -500; step < 1000; step++) {
            double total = 0;
            for (int i = 0; i < power->count; i++) {
                double variance =
                    1 + exp(step / 50.0) * power->at[i].weight /
                            pow(1 + square(power->at[i].frequency / corners[kind]), 3);
                total += power->at[i].energy * (1 - 1 / variance) / 2 -
                         power->at[i].freedom * log(variance) / 2;
            }
            best = fmax(best, total);
        }
    return best - LUMP_COST - LUMP_ERROR * best / (1 + pow(BRIGHT_LUMP / best, 4));
}

static void a_lump_s_strength_is_the_likeliest(void **state) {
    for (int seed = 0; seed < 20; seed++) {
        const float *normal = normal_floats(*state, 12, seed);
        BallPower power = {.count = 12};
        for (int i = 0; i < power.count; i++) {
            double signal = (1 + seed) * 3 * exp(-square(i / (1.5 + seed % 4)));
            power.at[i].frequency = 0.4 * i;
            power.at[i].freedom = 1 + 4 * i;
            power.at[i].weight = 0.3 + 0.1 * i;
            power.at[i].energy = power.at[i].freedom * (1 + signal) * exp(0.2 * normal[i]);
        }
        assert_below(fabs(lump_fit(&power, 0).log_ratio - best_on_a_grid(&power)), 0.5);
    }
}

static void quantiles_of_misfits_equal_those_of_a_sorted_list(void **state) {
    enum { COUNT = 2000 };
    double *values = normal_doubles(*state, COUNT, 1);
    Misfits misfits = {0};
    for (int i = 0; i < COUNT; i++)
        misfits_add(&misfits, values[i] = 20 * values[i] - 5);
    gsl_sort(values, 1, COUNT);
    for (int tenth = 1; tenth < 10; tenth++)
        assert_below(fabs(misfits_quantile(&misfits, tenth / 10.0) - values[tenth * COUNT / 10]),
                     1);
}

/* Of a value that moves by its step towards the mean of some noise, again and again. */
static double variance_after_steps(Pool *pool, double step, double copies) {
    enum { STEPS = 100000 };
    const double *noise = normal_doubles(pool, STEPS, (int)copies);
    double value = 0, squares = 0;
    for (int i = 0; i < STEPS; i++) {
        value += step * (noise[i] / sqrt(copies) - value);
        squares += square(value);
    }
    return squares / STEPS;
}

static void a_small_class_gets_no_noisier_than_the_largest(void **state) {
    for (int copies = 10; copies <= 100; copies += 30)
        assert_below(fabs(variance_after_steps(*state, step_of_class(0.8, copies, 100), copies) /
                              variance_after_steps(*state, 0.8, 100) -
                          1),
                     0.06);
}

int main(void) {
    const struct CMUnitTest tests[] = {

        POOL_TEST(a_lump_s_strength_is_the_likeliest),
        POOL_TEST(quantiles_of_misfits_equal_those_of_a_sorted_list),
        POOL_TEST(a_small_class_gets_no_noisier_than_the_largest),

    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

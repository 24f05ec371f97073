/* Classes and junk, against plain computations. */
#include "common/likelihood/direct/ball_power.h"
#include "common/likelihood/model/tuning.h"
#include "tests/unit/support.h"

#include <gsl/gsl_sort_double.h>

static void classes_are_drawn_by_their_posterior(void **state) {
    (void)state;
    Mixture mixture = {.count = 4, .shares = {0.5, 0, 0.3, 0.2}};
    const double ratios[] = {700, 900, 701, 698};
    double masses[] = {0.5, 0, 0.3 * M_E, 0.2 * exp(-2)}, total = masses[0] + masses[2] + masses[3],
           drawn[4] = {0};
    for (int i = 0; i < 1000; i++) {
        ClassChoice choice = choose_class(&mixture, ratios, (i + 0.5) / 1000);
        assert_int_equal(choice.likeliest, 2);
        assert_below(fabs(choice.log_ratio - 700 - log(total)), 1e-9);
        assert_below(fabs(choice.lead - (double[]){-1, 0, 1, -3}[choice.drawn]), 1e-9);
        drawn[choice.drawn] += 1e-3;
    }
    for (int index = 0; index < 4; index++)
        assert_below(fabs(drawn[index] - masses[index] / total), 2e-3);
}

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
    return best - LUMP_COST - LUMP_ERROR * best / (1 + square(BRIGHT_LUMP / best));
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

/* White noise must give each shell its degrees of freedom, and a blob its own energy. */
static void the_ball_s_power_is_in_units_of_the_noise(void **state) {
    enum { COUNT = 60, SIDE = 40 };
    for (int dim = 2; dim <= 3; dim++) {
        Setup setup = {.dim = dim, .model = MODEL_SE, .radius = 13};
        Parameters parameters;
        References references;
        Searcher searcher;
        must(parameters_init(&parameters, *state, &setup) &&
             references_init(&references, &setup, kernels_choose()) &&
             searcher_init(&searcher, &references));
        parameters.noise = spectrum_flat(4);
        references_set(&references, &parameters, false, 1);
        Patches patches = noise_patches(*state, dim, SIDE, COUNT, 1);
        double energy = 0, freedom = 0, blob = 0, found = 0;
        for (int index = 0; index < COUNT; index++) {
            Patches patch = patches_slice(&patches, index, 1);
            Box box = grid_centred_box(&(Grid){dim, {SIDE, SIDE, patch.size[2]}, NULL});
            FOR_EACH_POINT (pixel, box) {
                float *value = &patch.values[box_index(&box, pixel)];
                *value = index ? 2 * *value : expf((float)-square(point_norm(pixel) / 5));
                blob += index ? 0 : square(*value) / 4;
            }
            must(item_set(&searcher.item, &references, &patch));
            item_match(&searcher.item);
            BallPower power = ball_power_at(&searcher, (double[]){20, 20, dim == 3 ? 20 : 0});
            for (int shell = 0; shell < power.count; shell++) {
                *(index ? &energy : &found) += power.at[shell].energy;
                freedom += index ? power.at[shell].freedom : 0;
            }
        }
        assert_below(fabs(energy / freedom - 1), 0.08);
        assert_below(fabs(found / blob - 1), 0.02);
        searcher_free(&searcher);
        references_free(&references);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        POOL_TEST(classes_are_drawn_by_their_posterior),
        POOL_TEST(a_lump_s_strength_is_the_likeliest),
        POOL_TEST(quantiles_of_misfits_equal_those_of_a_sorted_list),
        POOL_TEST(the_ball_s_power_is_in_units_of_the_noise),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

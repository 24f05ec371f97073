/* The sum over poses is a probability, and its gradient is the gradient of that. */
#include "common/core/pose/likelihood.h"
#include "common/likelihood/optimise/maps.h"
#include "tests/unit/scene.h"

#include <string.h>

static const Query JUDGE = {.judges = true}, ADD = {.assigns = true, .adds = true};

static int band_for(DataKind kind) {
    return kind >= VOLUMES ? 4 : 7;
}

/* At these energies nothing is climbed. */
static TestScene *faint_scene(Pool *pool, DataKind kind, const char *symmetry, int classes,
                              double energy, const Kernels *kernels) {
    return test_scene_new(pool, kind, symmetry, classes, band_for(kind), energy, kernels);
}

static double total_of(const Outcome *outcomes, int count) {
    double total = 0;
    for (int i = 0; i < count; i++)
        total += outcomes[i].log_ratio;
    return total;
}

/* The ratio is heavy-tailed, so its mean is taken in a form with less variance: noise and its
 * negative are equally likely. */
static void assert_mean_ratio_is_one(TestScene *scene, int count, double tolerance) {
    test_scene_observe(scene, count, 0, 1);
    const Outcome *outcomes = test_scene_expect(scene, JUDGE);
    for (size_t i = 0; i < (size_t)count * volume_of(scene->patches.size); i++)
        scene->patches.values[i] *= -1;
    const Outcome *negated = test_scene_expect(scene, JUDGE);
    double mean = 0, squares = 0;
    for (int i = 0; i < count; i++) {
        double ratio = (exp(outcomes[i].log_ratio) + exp(negated[i].log_ratio)) / 2;
        mean += ratio / count;
        squares += square(ratio) / count;
    }
    double error = sqrt((squares - square(mean)) / count);
    assert_below(fabs(mean - 1), tolerance);
    assert_below(3 * error, tolerance);
    test_scene_free(scene);
}

static void on_noise_the_mean_ratio_is_one(void **state) {
    for (DataKind kind = 0; kind < KINDS; kind++)
        assert_mean_ratio_is_one(
            faint_scene(*state, kind, "", 1 + (int)kind % 2, 1.5, kernels_choose()),
            kind >= VOLUMES ? 2500 : 6000, 0.08);
    assert_mean_ratio_is_one(faint_scene(*state, PROJECTIONS, "D2", 1, 1.5, kernels_choose()), 6000,
                             0.08);
}

/* Any map: this one is noise, with most of its power at the edge of its band and of its ball. Its
 * views are uneven, and its shifts are so many that the screen thins them. */
static void so_it_is_for_a_rough_map_with_uneven_priors(void **state) {
    TestScene *scene = test_scene_new(*state, PROJECTIONS_WITH_CTF, "", 1, 10, 1, kernels_choose());
    Model *model = &scene->model;
    memset(scene->signal.values, 0, volume_of(scene->signal.size) * sizeof(float));
    draw_add_normal((Draw){0}, 0, (int)volume_of(scene->signal.size), 1, scene->signal.values);
    for (int half = 0; half < HALVES; half++) {
        test_scene_set_map(scene, half, &scene->signal, 5);
        for (int i = 0; i < DIRECTIONS; i++)
            model->views[half].at[i] = i < DIRECTIONS / 3 ? 2.4 : 0.3;
    }
    model->priors.shift_variance = square(1.5);
    assert_mean_ratio_is_one(scene, 1500, 0.04);
}

/* The mean ratio over poses that are drawn from the priors, and painted in real space. */
static void plain_log_ratios(TestScene *scene, int count, int poses, double *log_ratios) {
    const Priors *priors = &scene->model.priors;
    size_t pixels = volume_of(scene->patches.size);
    Patches data = scene->patches;
    test_scene_paint(scene, poses, 1, 99);
    for (int i = 0; i < count; i++) {
        log_ratios[i] = -INFINITY;
        for (int k = 0; k < poses; k++) {
            const float *copy = scene->patches.values + k * pixels,
                        *patch = data.values + i * pixels;
            double score = 0;
            for (size_t n = 0; n < pixels; n++)
                score += copy[n] * patch[n];
            Likelihood likelihood = likelihood_at((double)pixels * mean_square(copy, pixels),
                                                  priors->contrast_variance);
            log_ratios[i] = log_add(log_ratios[i], log_ratio(&likelihood, score) - log(poses));
        }
    }
}

static void the_sum_equals_a_plain_one(void **state) {
    enum { COUNT = 30 };
    for (DataKind kind = 0; kind <= VOLUMES; kind++) {
        TestScene *scene = faint_scene(*state, kind, "", 1, 5, kernels_choose());
        scene->model.priors.contrast_variance = scene->model.priors.junk.share = 0;
        scene->loop.expectation->tables.certain_share = 0;
        test_scene_observe(scene, COUNT, 1, 4);
        const Outcome *outcomes = test_scene_expect(scene, JUDGE);
        double plain[COUNT], gaps = 0, squares = 0;
        plain_log_ratios(scene, COUNT, 2000, plain);
        for (int i = 0; i < COUNT; i++) {
            gaps += square(outcomes[i].log_ratio - plain[i]);
            squares += square(plain[i]);
        }
        assert_below(sqrt(gaps / squares), 0.1);
        test_scene_free(scene);
    }
}

static void a_bright_copy_is_found_at_its_pose(void **state) {
    enum { COUNT = 20 };
    static const char *const groups[] = {"", "", "", "", "", "", "C3", "D2", "T"};
    for (int index = 0; index < KINDS + 3; index++) {
        TestScene *scene = test_scene_new(*state, index < KINDS ? (DataKind)index : PROJECTIONS,
                                          groups[index], 1, 12, 20000, kernels_choose());
        test_scene_observe(scene, COUNT, 1, 5);
        const Outcome *outcomes = test_scene_expect(scene, (Query){.assigns = true, .lists = true});
        int found = 0;
        for (int i = 0; i < COUNT; i++) {
            const Pose *pose = &((const Copy *)outcomes[i].copies.list.data)->pose,
                       *truth = &scene->poses[i];

            found +=
                symmetry_angle(&scene->lattice.symmetry, &pose->rotation, &truth->rotation) < 0.1 &&
                hypot(pose->centre[0] - truth->centre[0], pose->centre[1] - truth->centre[1]) < 0.2;
        }
        assert_above(found, COUNT - 2);
        test_scene_free(scene);
    }
}

/* Junk is judged by this: white noise must give each shell of a ball its degrees of freedom. */
static void the_ball_s_power_is_in_units_of_the_noise(void **state) {
    for (DataKind kind = IMAGES; kind <= VOLUMES; kind += 2) {
        TestScene *scene = faint_scene(*state, kind, "", 1, 1, kernels_choose());
        scene->loop.expectation->threads = 1; /* so that the first worker takes the item */
        double energy = 0, freedom = 0;
        for (int seed = 0; seed < 60; seed++) {
            test_scene_observe(scene, 1, 0, seed);
            test_scene_expect(scene, JUDGE);
            const BallPower *power = &scene->loop.expectation->workers->posterior.power;
            for (int shell = 0; shell < power->count; shell++) {
                energy += power->at[shell].energy;
                freedom += power->at[shell].freedom;
            }
        }
        assert_below(fabs(energy / freedom - 1), 0.08);
        test_scene_free(scene);
    }
}

/* Behind a CTF, strong shells lie beside weak ones, and must not pass for noise there. */
static void the_noise_is_measured_without_bias(void **state) {
    for (DataKind kind = 0; kind <= VOLUMES; kind++) {
        TestScene *scene = faint_scene(*state, kind, "", 1, 100, kernels_choose());
        test_scene_observe(scene, 400, 1, 6);
        test_scene_expect(scene, ADD);
        const SpectrumSums *sums = &scene->loop.statistics.tallies->residual;
        int measured = 0;
        for (int knot = 0; knot < KNOTS; knot++)
            if (sums->weight.at[knot] > 100) {
                assert_below(fabs(sums->total.at[knot] / sums->weight.at[knot] - 1),
                             0.03 + 4 * sqrt(2 / sums->weight.at[knot]));
                measured++;
            }
        assert_above(measured, 3);
        test_scene_free(scene);
    }
}

static double product_with(const HalfCube *residuals, const HalfCube *change) {
    double product = 0;
    Box box = {{0, -residuals->reach, -residuals->depth},
               {residuals->reach + 1, 2 * residuals->reach + 1, 2 * residuals->depth + 1}};
    FOR_EACH_POINT (k, box)
        for (int part = 0; part < MAP_CHANNELS; part++)
            product += (double)residuals
                           ->values[SUM_CHANNELS * cube_index(residuals, k[0], k[1], k[2]) + part] *
                       change->values[MAP_CHANNELS * cube_index(change, k[0], k[1], k[2]) + part];
    return product;
}

/* A map of another class, less its highest shells, which the gradient leaves out. */
static HalfCube change_for(Pool *pool, const TestScene *scene, int reference, int band) {
    HalfCube change = scene->model.maps[reference];
    const float *from = change.values;
    must((change.values = POOL_NEW(pool, float, (MAP_CHANNELS * cube_points(&change)))));
    Box box = {{0, -change.reach, -change.depth},
               {change.reach + 1, 2 * change.reach + 1, 2 * change.depth + 1}};
    FOR_EACH_POINT (k, box)
        for (ptrdiff_t part = 0, i = MAP_CHANNELS * cube_index(&change, k[0], k[1], k[2]);
             part < MAP_CHANNELS; part++)
            change.values[i + part] =
                shell_in_cube(&scene->lattice, k[0], k[1], k[2]) < band ? from[i + part] : 0;
    return change;
}

static void move_map(const HalfCube *map, const HalfCube *change, double step) {
    for (size_t i = 0; i < MAP_CHANNELS * cube_points(map); i++)
        map->values[i] += (float)step * change->values[i];
}

static void the_gradient_matches_differences(void **state) {
    enum { COUNT = 40 };
    const Kernels *kernels;
    for (int set = 0; (kernels = kernels_available(set)); set++)
        for (DataKind kind = 0; kind < KINDS; kind++) {
            const char *symmetry = kind == PROJECTIONS ? "D3" : "";
            TestScene *scene = faint_scene(*state, kind, symmetry, 2, 4, kernels);
            scene->model.priors.shift_variance = square(0.5);

            /* Shifts that are kept by chance would change with the map. */
            scene->loop.expectation->tables.certain_share = 0;
            test_scene_observe(scene, COUNT, 2, 2);
            test_scene_expect(scene, ADD);
            HalfCube change = change_for(*state, scene, 2, scene->loop.expectation->tables.band),
                     *map = &scene->model.maps[1];
            double slope = product_with(&scene->loop.statistics.residuals[1], &change) /
                           scene->lattice.symmetry.order,
                   step = 0.01, totals[2];
            for (int k = 0; k < 2; k++) {
                move_map(map, &change, k ? -2 * step : step);
                totals[k] = total_of(test_scene_expect(scene, ADD), COUNT);
            }
            assert_below(fabs((totals[0] - totals[1]) / (2 * step) / slope - 1), 1e-3);
            test_scene_free(scene);
        }
}

/* The gradient is taken along the map itself, where any error of its energy shows, and along
 * another. It must be within its noise of 0, where a map a tenth too strong is far outside that. A
 * wedge is left out: its edge is sharp on the patch's own grid, which the box only sees on average,
 * and that leaves a bias of a few percent in the lowest shells. */
static void at_the_truth_the_mean_gradient_is_zero(void **state) {
    enum { BATCHES = 16 };
    for (DataKind kind = 0; kind <= VOLUMES; kind++) {
        TestScene *scene = faint_scene(*state, kind, "", 2, 8, kernels_choose());
        scene->model.shares[0] = 1;
        scene->model.shares[1] = 0;
        HalfCube changes[2] = {change_for(*state, scene, 0, band_for(kind)),
                               change_for(*state, scene, 2, band_for(kind))};
        double sums[3] = {0}, squares[3] = {0};
        for (int batch = 0; batch < BATCHES; batch++) {
            test_scene_observe(scene, kind >= VOLUMES ? 100 : 250, 1, 3 + batch);
            for (int k = 0; k < 3; k++) {
                for (int half = 0; half < HALVES && k == 2; half++)
                    move_map(&scene->model.maps[half], changes, 0.1);
                if (k != 1)
                    test_scene_expect(
                        scene, (Query){.assigns = true, .adds = true, .round = (uint64_t)batch});
                const HalfCube *residuals = scene->loop.statistics.residuals;
                double slope = product_with(&residuals[0], &changes[k % 2]) +
                               product_with(&residuals[1], &changes[k % 2]);
                sums[k] += slope;
                squares[k] += square(slope);
            }
            for (int half = 0; half < HALVES; half++)
                move_map(&scene->model.maps[half], changes, -0.1);
        }
        double errors[3];
        for (int k = 0; k < 3; k++)
            errors[k] =
                sums[k] / sqrt((squares[k] - square(sums[k]) / BATCHES) * BATCHES / (BATCHES - 1));
        assert_below(fmax(fabs(errors[0]), fabs(errors[1])), 3);
        assert_below(errors[2], -5);
        test_scene_free(scene);
    }
}

/* Only while the map is far from the best, since shifts are drawn and steps are inexact. */
static void the_likelihood_of_fixed_data_rises(void **state) {
    enum { COUNT = 200 };
    for (DataKind kind = 0; kind < KINDS; kind++) {
        TestScene *scene = faint_scene(*state, kind, "", 1, 30, kernels_choose());
        test_scene_observe(scene, COUNT, 1, 2);
        Grid other = beads_signal(*state, scene->lattice.signal_dim, (int)scene->setup.radius, 9);
        for (int half = 0; half < HALVES; half++)
            test_scene_set_map(scene, half, &other, 10);
        Priors priors = scene->model.priors;
        double last = -INFINITY;
        for (int step = 0; step < 3; step++) {
            double total = total_of(test_scene_expect(scene, ADD), COUNT);
            assert_above(total, last);
            last = total;
            must(update(&scene->loop.updater, &scene->model, &scene->loop.statistics,
                        (UpdateRules){.stays = true}));
            scene->model.priors = priors;
        }
        test_scene_free(scene);
    }
}

/* Packed neighbours leave a dark halo. As a step at the ball's edge, it made EM swing to and fro.
 */
static void a_step_keeps_the_solvent_of_a_map_at_zero(void **state) {
    TestScene *scene = faint_scene(*state, PROJECTIONS, "", 1, 30, kernels_choose());
    test_scene_observe(scene, 200, 1, 2);
    for (size_t i = 0; i < 200 * volume_of(scene->patches.size); i++)
        scene->patches.values[i] -= 0.3F;
    test_scene_expect(scene, ADD);
    Grid map;
    must(update(&scene->loop.updater, &scene->model, &scene->loop.statistics,
                (UpdateRules){.stays = true}) &&
         map_to_signal(&scene->loop, &scene->model, 0, NULL, *state, &map, NULL));
    double edge = 0, count = 0, highest = 0;
    Box box = grid_centred_box(&map);
    FOR_EACH_POINT (pixel, box) {
        bool is_edge = fabs(point_norm(pixel) - scene->setup.radius + 1) < 0.5;
        edge += is_edge ? map.values[box_index(&box, pixel)] : 0;
        count += is_edge;
        highest = fmax(highest, map.values[box_index(&box, pixel)]);
    }

    assert_below(fabs(edge / count), 0.01 * highest);
    test_scene_free(scene);
}

/* Threads insert different shells at once, so the padding must lie in the last. */
static void the_lattice_s_padding_is_far_from_the_origin(void **state) {
    TestScene *scene = faint_scene(*state, IMAGES, "", 1, 1, kernels_choose());
    const Lattice *lattice = &scene->lattice;
    int count = lattice->ends[MAX_BAND];
    assert_above(whole_runs(count), count);
    for (int i = count; i < whole_runs(count); i++)
        assert_above(hypotf(lattice->axis[0][i], lattice->axis[1][i]), 0.45);
    test_scene_free(scene);
}

/* Copies at the edge of the search look wider than any prior, once that is flat. */
static void the_prior_of_shifts_stays_finite(void **state) {
    TestScene *scene = test_scene_new(*state, PROJECTIONS, "C1", 1, 4, 20, kernels_choose());
    AlignedSums *tallies = scene->loop.statistics.tallies;
    ReferenceSums *sums = tallies->of;
    sums->copies = sums->contrasts = sums->contrast_squares = 100;
    for (int step = 0; step < 1000; step++) {
        sums->shift_squares = 1.2 * 2 * sums->copies * scene->model.priors.shift_variance;
        update_priors(&scene->model, tallies, (UpdateRules){0});
    }
    assert_below(sqrt(scene->model.priors.shift_variance), 1.01 * scene->setup.radius);
    test_scene_free(scene);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        POOL_TEST(a_step_keeps_the_solvent_of_a_map_at_zero),
        POOL_TEST(the_lattice_s_padding_is_far_from_the_origin),
        POOL_TEST(on_noise_the_mean_ratio_is_one),
        POOL_TEST(so_it_is_for_a_rough_map_with_uneven_priors),
        POOL_TEST(the_sum_equals_a_plain_one),
        POOL_TEST(a_bright_copy_is_found_at_its_pose),
        POOL_TEST(the_ball_s_power_is_in_units_of_the_noise),
        POOL_TEST(the_noise_is_measured_without_bias),
        POOL_TEST(the_gradient_matches_differences),
        POOL_TEST(at_the_truth_the_mean_gradient_is_zero),
        POOL_TEST(the_prior_of_shifts_stays_finite),
        POOL_TEST(the_likelihood_of_fixed_data_rises),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

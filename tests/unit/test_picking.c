/* What picking adds to the likelihood: the envelope of a micrograph, and a map from binned ones. */
#include "common/likelihood/model/conversion.h"
#include "common/likelihood/picking/envelope.h"
#include "tests/unit/scene.h"

static const Ctf TEST_CTF = {.defocus_u = 30000,
                             .defocus_v = 24000,
                             .angle = 30,
                             .kilovolts = 300,
                             .aberration = 2.7,
                             .amplitude_contrast = 0.1};

static void a_run_of_the_ctf_equals_its_single_values(void **state) {
    float *x = normal_floats(*state, CTF_RUN, 1), *y = normal_floats(*state, CTF_RUN, 2);
    for (int i = 0; i < CTF_RUN; i++) {
        x[i] *= 0.15F;
        y[i] *= 0.15F;
    }
    for (int seed = 0; seed < 6; seed++) {
        Ctf ctf = TEST_CTF;
        ctf.state = (CtfState)(seed % 3);
        ctf.envelope = seed < 3 ? (Envelope){0} : (Envelope){0.4, 300, -90, -60};
        CtfPhase phase = ctf_phase(&ctf, 1.2);
        CtfRun run;
        ctf_at_run(&phase, x, y, CTF_RUN, &run);
        for (int i = 0; i < CTF_RUN; i++) {
            assert_below(fabsf(run.oscillation[i] - oscillation_at(&phase, x[i], y[i])), 2e-4);
            assert_below(fabsf(run.envelope[i] / envelope_at(&phase, x[i], y[i]) - 1), 1e-5);
        }
    }
}

static void an_envelope_is_fitted_back(void **state) {
    enum { BAND = 10 };
    TestScene *scene = test_scene_new(*state, PROJECTIONS, "", 1, BAND, 1e6, kernels_choose());
    const Lattice *lattice = &scene->lattice;
    const Envelope truth = {-0.3, 1500, -600, 200};
    Envelope found = {0.2, -200, 0, 0};
    double pixel_size = scene->setup.pixel_size;
    CtfPhase wanted = ctf_phase(&(Ctf){.kilovolts = 300, .envelope = truth}, pixel_size),
             used = ctf_phase(&(Ctf){.kilovolts = 300, .envelope = found}, pixel_size);
    int count = lattice->ends[BAND];
    float *arrays[7];
    for (int i = 0; i < 7; i++)
        must((arrays[i] = POOL_NEW(*state, float, whole_runs(count))));
    Slice slice = {arrays[0], arrays[1]};
    Matched seen = {arrays[2], arrays[3], arrays[4]};
    EnvelopeSums sums = {count, arrays[5], arrays[6]};
    lattice->kernels->extract(scene->model.maps, &(Pose){random_rotation(3, 2), {0}},
                              frequencies_within(lattice, BAND), slice);
    for (int i = 0; i < count; i++) {
        float transfer = envelope_at(&used, lattice->axis[0][i], lattice->axis[1][i]),
              shown = envelope_at(&wanted, lattice->axis[0][i], lattice->axis[1][i]);
        seen.re[i] = transfer * shown * slice.re[i];
        seen.im[i] = transfer * shown * slice.im[i];
        seen.weight[i] = transfer * transfer;
    }
    envelope_sums_add(&sums, seen, slice);
    envelope_fit(&sums, lattice, BAND, pixel_size, &found);
    assert_below(fabs(found.log_gain - truth.log_gain), 0.01);
    assert_below(fabs(found.xx - truth.xx) + fabs(found.xy - truth.xy) + fabs(found.yy - truth.yy),
                 40);
    test_scene_free(scene);
}

static void an_unbinned_map_has_the_same_projections(void **state) {
    enum { RADIUS = 10 };
    Setup setup = {
        .dim = 3, .radius = RADIUS, .pixel_size = 8, .has_halves = true, .symmetry = "C1"};
    Grid map;
    must(grid_new_cube(&map, *state, 3, signal_side(RADIUS)));
    Box coarse = grid_centred_box(&map), inner = box_around_origin(3, RADIUS - 2);
    FOR_EACH_POINT (pixel, coarse)
        map.values[box_index(&coarse, pixel)] = (float)exp(
            -square(point_norm((int[]){pixel[0] - 3, pixel[1] + 1, pixel[2] - 2}) / 1.7));
    Average average = {map,
                       {map, map},
                       {.noise = spectrum_flat(3), .density = 0.04, .crowd = {0.08, 19}},
                       .correlation = {1, 1, 0.5}};
    must(convert_averages(&average, &setup, 0.5, 2 * setup.radius, *state));
    Box fine = grid_centred_box(&average.signal);
    FOR_EACH_POINT (pixel, inner)
        assert_below(fabs(2.0 * average.halves[1].values[box_index(
                                    &fine, (int[]){2 * pixel[0], 2 * pixel[1], 2 * pixel[2]})] -
                          map.values[box_index(&coarse, pixel)]),
                     0.01);
    const Priors *priors = &average.priors;
    assert_true(setup.radius == 2 * RADIUS && setup.pixel_size == 4 &&
                priors->noise.at[KNOTS - 1] == 12);
    assert_true(priors->density == 0.01 && priors->crowd.activity == 0.02 &&
                priors->crowd.spacing == 38);
    assert_true(average.correlation[2] == 0.5 && average.correlation[fine.size[0] / 2] == 0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        POOL_TEST(a_run_of_the_ctf_equals_its_single_values),
        POOL_TEST(an_envelope_is_fitted_back),
        POOL_TEST(an_unbinned_map_has_the_same_projections),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

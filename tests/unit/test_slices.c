/* The picker's scores of projections, against direct sums. */
#include "common/core/geometry/spline.h"
#include "common/core/pose/likelihood.h"
#include "common/likelihood/picking/envelope.h"
#include "common/likelihood/slices/gridding.h"
#include "common/likelihood/slices/polish.h"
#include "common/likelihood/slices/unbin.h"
#include "tests/unit/support.h"

#include <string.h>

enum { RADIUS = 10, SIDE = 32, BAND = 8, BEADS = 12 };
#define BEAD_WIDTH 1.2

/* Gaussian beads, whose projections and spectra have closed forms. */
typedef struct {
    Setup setup;
    Lattice lattice;
    Symmetry symmetry;
    Rings rings;
    int bead_count;
    double beads[BEADS * MAX_GROUP_ORDER][3];
    Grid map;
    HalfCube slices;
    Cutter cutter;
    Particle particle;
} Case;

static HalfCube new_cube(Pool *pool, const Lattice *lattice) {
    int reach = lattice_reach(lattice, lattice->top_band);
    HalfCube cube = half_cube_shape(3, reach);
    must((cube.values = POOL_NEW(pool, float, (MAP_CHANNELS * cube_points(&cube)))));
    return cube;
}

static Case *new_case(Pool *pool, const char *group, const Kernels *kernels) {
    Case *data = POOL_NEW(pool, Case, 1);
    must(data);
    data->setup = (Setup){
        .dim = 2, .is_projected = true, .model = MODEL_SE, .radius = RADIUS, .pixel_size = 8};
    must(
        symmetry_make(&data->symmetry, group) &&
        lattice_make(&data->lattice, pool, RADIUS, kernels) &&
        rings_make(&data->rings, pool, &data->lattice, BAND) &&
        grid_new_cube(&data->map, pool, 3, signal_side(RADIUS)) &&

        cutter_init(&data->cutter, &data->setup, &data->lattice, &data->rings) &&
        particle_init(&data->particle, pool, &data->lattice, data->lattice.top_band, &data->rings));
    for (int i = 0; i < max_int(2, BEADS / data->symmetry.order); i++) {
        double place[3];
        spread_point(3, 7 * i, place);
        for (int k = 0; k < data->symmetry.order; k++)
            rotation_apply(&data->symmetry.elements[k],
                           (double[]){8 * place[0], 8 * place[1], 8 * place[2]},
                           data->beads[data->bead_count++]);
    }
    Box box = grid_centred_box(&data->map);
    FOR_EACH_POINT (pixel, box)
        for (int i = 0; i < data->bead_count; i++)
            data->map.values[box_index(&box, pixel)] += (float)exp(
                -(square(pixel[0] - data->beads[i][0]) + square(pixel[1] - data->beads[i][1]) +
                  square(pixel[2] - data->beads[i][2])) /
                (2 * square(BEAD_WIDTH)));
    data->slices = new_cube(pool, &data->lattice);
    must(slices_of_map(&data->lattice, &data->map, NULL, &data->slices));
    return data;
}

static void free_case(Case *data) {
    cutter_free(&data->cutter);
}

static Pose random_pose(int seed) {
    double shift[3];
    spread_point(2, seed, shift);
    return (Pose){random_rotation(3, seed), {3 * shift[0], 3 * shift[1], 0}};
}

static double complex direct_slice(const Case *data, const Pose *pose, double x, double y) {
    double complex total = 0;
    for (int i = 0; i < data->bead_count; i++) {
        double turned[3];
        rotation_apply(&pose->rotation, data->beads[i], turned);
        total += cexp(-2 * M_PI * I *
                      (x * (turned[0] + pose->centre[0]) + y * (turned[1] + pose->centre[1])));
    }
    return total * pow(sqrt(2 * M_PI) * BEAD_WIDTH, 3) *
           exp(-2 * square(M_PI * BEAD_WIDTH) * (x * x + y * y));
}

/* Leaves a clean projection in the case's particle, and gives the sum of its squares. */
static double observe(Case *data, const Pose *pose, const Ctf *ctf) {
    enum { WIDE = 2 * SIDE };
    float pixels[SIDE * SIDE];
    Transform wide = {0};
    must(transform_make_cube(&wide, 2, WIDE));
    gain_of_optics(&wide, ctf, data->setup.pixel_size, wide.gain[0]);
    FOR_EACH_POINT (k, wide.frequencies)
        wide.spectrum[0][box_index(&wide.frequencies, k)] = (float complex)direct_slice(
            data, pose, transform_frequency(&wide, 0, k[0]), transform_frequency(&wide, 1, k[1]));
    transform_back(&wide, wide.spectrum[0], wide.gain[0], wide.values[0]);
    transform_extract(&wide, wide.values[0], &(Grid){2, {SIDE, SIDE, 1}, pixels});
    transform_free(&wide);
    Facts facts = {.ctf = ctf ? *ctf : (Ctf){0}};
    Patches patch = {{SIDE, SIDE, 1}, .span.count = 1, .values = pixels, .facts = &facts};
    data->setup.has_ctf = ctf != NULL;
    must(cutter_set_transfer(&data->cutter, &patch));
    cutter_match(&data->cutter, &patch);
    cutter_cut_from(&data->cutter, &data->cutter, &patch, (int[2]){0}, &data->particle);
    return SIDE * SIDE * mean_square(pixels, (size_t)SIDE * SIDE);
}

static void slices_equal_the_direct_sum(void **state) {
    for (int variant = 0; kernels_available(variant); variant++) {
        Case *data = new_case(*state, "C1", kernels_available(variant));
        Frequencies at = lattice_within(&data->lattice, data->lattice.top_band);
        float *re = normal_floats(*state, (size_t)at.count, 0),
              *im = normal_floats(*state, (size_t)at.count, 0);
        for (int seed = 0; seed < 4; seed++) {
            Pose pose = seed ? random_pose(seed) : (Pose){rotation_identity(), {0}};
            data->lattice.kernels->extract(&data->slices, &pose, at, re, im);
            double misfit = 0, power = 0;
            for (int i = 1; i < data->lattice.count; i++) {
                double complex direct = direct_slice(data, &pose, at.x[i], at.y[i]);
                misfit += square(cabs(re[i] + I * im[i] - direct));
                power += square(cabs(direct));
            }
            assert_below(misfit / power, 1e-3);
        }
        free_case(data);
    }
}

static const Ctf TEST_CTF = {.defocus_u = 30000,
                             .defocus_v = 24000,
                             .angle = 30,
                             .kilovolts = 300,
                             .aberration = 2.7,
                             .amplitude_contrast = 0.1};

static void score_and_energy_are_sums_over_pixels(void **state) {
    Case *data = new_case(*state, "C1", kernels_choose());
    for (int seed = 0; seed < 4; seed++) {
        Pose pose = random_pose(seed);
        Ctf ctf = TEST_CTF;
        ctf.state = (CtfState)(seed % 3);
        double squares = observe(data, &pose, seed < 3 ? &ctf : NULL);
        SliceFit fit = data->lattice.kernels->fit(
            &data->slices, &pose, lattice_within(&data->lattice, data->lattice.top_band),
            data->particle.matched);
        assert_below(fabs(fit.score / squares - 1), 0.03);
        assert_below(fabs(fit.energy / squares - 1), 0.03);
    }
    free_case(data);
}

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

/* A cutter keeps what it has worked out for the last CTF. */
static void a_used_cutter_equals_a_fresh_one(void **state) {
    Case *used = new_case(*state, "C1", kernels_choose());
    Ctf faded = TEST_CTF, turned = TEST_CTF;
    faded.envelope.xx = 2000;
    turned.angle = 80;
    const Ctf *in_turn[] = {&TEST_CTF, &TEST_CTF, &faded, NULL, &turned, &TEST_CTF};
    for (int seed = 0; seed < 6; seed++) {
        Case *fresh = new_case(*state, "C1", kernels_choose());
        Pose pose = random_pose(seed);
        observe(used, &pose, in_turn[seed]);
        observe(fresh, &pose, in_turn[seed]);
        const Particle *one = &used->particle, *other = &fresh->particle;
        size_t size = (size_t)used->lattice.count * sizeof(float);
        assert_memory_equal(one->matched.re, other->matched.re, size);
        assert_memory_equal(one->matched.weight, other->matched.weight, size);
        assert_memory_equal(one->ring_weight, other->ring_weight, sizeof one->ring_weight);
        free_case(fresh);
    }
    free_case(used);
}

static void slopes_and_curvature_equal_differences(void **state) {
    for (int variant = 0; kernels_available(variant); variant++) {
        Case *data = new_case(*state, "C1", kernels_available(variant));
        Pose truth = random_pose(1), pose = random_pose(2);
        observe(data, &truth, &TEST_CTF);
        Frequencies at = lattice_within(&data->lattice, BAND);
        const SliceKernels *kernels = data->lattice.kernels;
        SliceFit fit = kernels->fit(&data->slices, &pose, at, data->particle.matched);
        const double step = 1e-3;
        float *changes[SLICE_MOTIONS][2];
        for (int i = 0; i < SLICE_MOTIONS; i++) {
            SliceFit near[2];
            for (int k = 0; k < 2; k++) {
                double motion[SLICE_MOTIONS] = {0};
                motion[i] = k ? step : -step;
                Rotation turn = rotation_from_vector(motion);
                Pose moved = {rotation_product(&turn, &pose.rotation),
                              {pose.centre[0] + motion[3], pose.centre[1] + motion[4], 0}};
                near[k] = kernels->fit(&data->slices, &moved, at, data->particle.matched);
                changes[i][k] = normal_floats(*state, 2 * (size_t)at.count, 0);
                kernels->extract(&data->slices, &moved, at, changes[i][k],
                                 changes[i][k] + at.count);
            }
            double scale = sqrt(fit.energy * fit.curvature[i][i]);
            assert_below(fabs((near[1].score - near[0].score) / (2 * step) - fit.score_slope[i]) /
                             scale,
                         0.005);
            assert_below(
                fabs((near[1].energy - near[0].energy) / (4 * step) - fit.energy_slope[i]) / scale,
                0.005);
            for (int j = 0; j <= i; j++) {
                double product = 0;
                for (int n = 0; n < 2 * at.count; n++)
                    product += data->particle.matched.weight[n % at.count] *
                               (changes[i][1][n] - changes[i][0][n]) *
                               (changes[j][1][n] - changes[j][0][n]) / square(2 * step);
                assert_below(fabs(product - fit.curvature[i][j]) /
                                 sqrt(fit.curvature[i][i] * fit.curvature[j][j]),
                             0.01);
            }
        }
        free_case(data);
    }
}

/* The mean likelihood ratio over the search's own rotations, at one of its shifts. */
static double direct_log_mass(const Case *data, const ViewSet *views, const GridShift *shift,
                              double variance) {
    double total = -INFINITY;
    for (int index = 0; index < 2 * views->count * views->rings->turn_count; index++) {
        Pose pose = {
            view_rotation(views, index / 2 % views->count, index % 2, index / 2 / views->count),
            {shift->x, shift->y, 0}};
        SliceFit fit = data->lattice.kernels->fit(
            &data->slices, &pose, lattice_within(&data->lattice, BAND), data->particle.matched);
        Likelihood likelihood = likelihood_at(fit.energy, variance);
        total = log_add(total, log_ratio(&likelihood, fit.score));
    }
    return total + shift->log_prior;
}

static void the_grid_search_equals_a_sum_over_its_poses(void **state) {
    for (int variant = 0; kernels_available(variant); variant++) {
        Case *data = new_case(*state, "C1", kernels_available(variant));
        Pose truth = random_pose(3);
        ByShell precision = by_shell_flat(40 / observe(data, &truth, &TEST_CTF));
        particle_weigh(&data->lattice, &data->rings, &data->particle, &precision, &data->particle);
        Views views = {0};
        GridSearch search = {.lattice = &data->lattice};
        Rotation turn = random_rotation(3, 9);
        double gain;
        must(views_set(&views, &data->lattice, &data->symmetry, &data->slices, BAND, &turn) &&
             grid_search(&search, &views, &data->particle, (PosePrior){4, 0.04},
                         (ShiftChoice){RUN, NULL}, (Draw){0}, &gain));
        for (int i = 0; i < 3; i++)
            assert_below(fabs(search.shifts.at[i].log_mass -
                              direct_log_mass(data, &views.fine, &search.shifts.at[i], 0.04)),
                         0.5);
        GridShift alone = {.x = search.shifts.at->x, .y = search.shifts.at->y};
        must(grid_weigh(&search, &views.fine, &data->particle, (PosePrior){4, 0.04}, &alone, 1));
        assert_below(fabs(alone.log_mass + log(2.0 * views.fine.count * data->rings.turn_count) -
                          direct_log_mass(data, &views.fine,
                                          &(GridShift){.x = alone.x, .y = alone.y}, 0.04)),
                     0.5);
        grid_search_free(&search);
        views_free(&views);
        free_case(data);
    }
}

static void search_and_polish_find_the_pose(void **state) {
    static const char *const groups[] = {"C1", "C3", "D2", "T"};
    for (int seed = 0; seed < 12; seed++) {
        Case *data = new_case(*state, groups[seed % 4], kernels_choose());
        Pose truth = random_pose(seed), peaks[MAX_POSES];
        ByShell precision = by_shell_flat(3000 / observe(data, &truth, &TEST_CTF));
        particle_weigh(&data->lattice, &data->rings, &data->particle, &precision, &data->particle);
        Views views = {0};
        GridSearch search = {.lattice = &data->lattice};
        Rotation turn = random_rotation(3, 50 + seed);
        Polisher polisher = {
            &data->lattice, &data->symmetry, &data->slices, &data->particle, {4, 0.04}};
        double gain;
        must(views_set(&views, &data->lattice, &data->symmetry, &data->slices, BAND, &turn) &&
             grid_search(&search, &views, &data->particle, polisher.prior,
                         (ShiftChoice){SEARCHED_SHIFTS, NULL}, (Draw){.item = seed}, &gain));
        Modes modes;
        polish_peaks(&polisher, peaks, grid_peaks(&search, &data->symmetry, MAX_POSES, peaks), BAND,
                     data->lattice.top_band, &modes);
        assert_below(symmetry_angle(&data->symmetry, &modes.at->pose.rotation, &truth.rotation),
                     0.03);
        assert_below(hypot(modes.at->pose.centre[0] - truth.centre[0],
                           modes.at->pose.centre[1] - truth.centre[1]),
                     0.05);
        grid_search_free(&search);
        views_free(&views);
        free_case(data);
    }
}

static Matched slice_at(Pool *pool, const Case *data, const Pose *pose) {
    Frequencies all = lattice_within(&data->lattice, data->lattice.top_band);
    Matched slice = {POOL_NEW(pool, float, all.count), POOL_NEW(pool, float, all.count), NULL};
    must(!pool->failed);
    data->lattice.kernels->extract(&data->slices, pose, all, slice.re, slice.im);
    return slice;
}

static void a_rendered_slice_is_the_projection(void **state) {
    Case *data = new_case(*state, "C1", kernels_choose());
    Pose pose = random_pose(5);
    Grid image;
    must(grid_new_cube(&image, *state, 2, data->lattice.box));
    cutter_render(&data->cutter, slice_at(*state, data, &pose), data->lattice.count, image.values);
    Box box = grid_centred_box(&image);
    double misfit = 0, power = 0;
    FOR_EACH_POINT (pixel, box) {
        double wanted = 0, turned[3];
        for (int i = 0; i < data->bead_count; i++) {
            rotation_apply(&pose.rotation, data->beads[i], turned);
            wanted += sqrt(2 * M_PI) * BEAD_WIDTH *
                      exp(-(square(pixel[0] - turned[0] - pose.centre[0]) +
                            square(pixel[1] - turned[1] - pose.centre[1])) /
                          (2 * square(BEAD_WIDTH)));
        }
        misfit += square(image.values[box_index(&box, pixel)] - wanted);
        power += square(wanted);
    }
    assert_below(misfit / power, 1e-3);
    free_case(data);
}

static void an_envelope_is_fitted_back(void **state) {
    Case *data = new_case(*state, "C1", kernels_choose());
    const Lattice *lattice = &data->lattice;
    const Envelope truth = {-0.3, 4000, -1500, 500};
    Envelope found = {0.2, -500, 0, 0};
    CtfPhase wanted =
                 ctf_phase(&(Ctf){.kilovolts = 300, .envelope = truth}, data->setup.pixel_size),
             used = ctf_phase(&(Ctf){.kilovolts = 300, .envelope = found}, data->setup.pixel_size);
    Pose pose = random_pose(2);
    Matched slice = slice_at(*state, data, &pose), seen = data->particle.matched;
    EnvelopeSums sums = {lattice->count, POOL_NEW(*state, float, lattice->count),
                         POOL_NEW(*state, float, lattice->count)};
    must(sums.scores && sums.energies);
    for (int i = 0; i < lattice->count; i++) {
        float transfer = envelope_at(&used, lattice->x[i], lattice->y[i]),
              shown = envelope_at(&wanted, lattice->x[i], lattice->y[i]);
        seen.re[i] = transfer * shown * slice.re[i];
        seen.im[i] = transfer * shown * slice.im[i];
        seen.weight[i] = transfer * transfer;
    }
    envelope_sums_add(&sums, seen, slice);
    envelope_fit(&sums, lattice, BAND, data->setup.pixel_size, &found);
    assert_below(fabs(found.log_gain - truth.log_gain), 0.01);
    assert_below(fabs(found.xx - truth.xx) + fabs(found.xy - truth.xy) + fabs(found.yy - truth.yy),
                 100);
    free_case(data);
}

static void an_unbinned_map_has_the_same_projections(void **state) {
    Case *data = new_case(*state, "C1", kernels_choose());
    Setup setup = data->setup;
    Average average = {
        data->map, {data->map, data->map}, {.noise = spectrum_flat(3)}, .correlation = {1, 1, 0.5}};
    must(unbin_averages(&average, &setup, 2, *state));
    Box coarse = grid_centred_box(&data->map), fine = grid_centred_box(&average.signal),
        inner = box_around_origin(3, RADIUS - 2);
    FOR_EACH_POINT (pixel, inner)
        assert_below(fabs(2.0 * average.halves[1].values[box_index(
                                    &fine, (int[]){2 * pixel[0], 2 * pixel[1], 2 * pixel[2]})] -
                          data->map.values[box_index(&coarse, pixel)]),
                     0.01);
    assert_true(setup.radius == 2 * RADIUS && setup.pixel_size == 4 &&
                average.priors.noise.at[KNOTS - 1] == 12);
    assert_true(average.correlation[2] == 0.5 && average.correlation[fine.size[0] / 2] == 0);
    free_case(data);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        POOL_TEST(slices_equal_the_direct_sum),

        POOL_TEST(score_and_energy_are_sums_over_pixels),
        POOL_TEST(a_run_of_the_ctf_equals_its_single_values),
        POOL_TEST(a_used_cutter_equals_a_fresh_one),
        POOL_TEST(slopes_and_curvature_equal_differences),
        POOL_TEST(the_grid_search_equals_a_sum_over_its_poses),
        POOL_TEST(search_and_polish_find_the_pose),

        POOL_TEST(a_rendered_slice_is_the_projection),
        POOL_TEST(an_envelope_is_fitted_back),
        POOL_TEST(an_unbinned_map_has_the_same_projections),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

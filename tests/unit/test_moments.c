/* Invariance, the noise correction and the standard errors. */
#include "common/compare/compare.h"
#include "common/core/base/random.h"
#include "common/core/geometry/spline.h"
#include "common/moments/estimate/estimator.h"
#include "common/moments/harmonics/angular.h"
#include "common/moments/statistics/covariance.h"
#include "tests/unit/direct.h"
#include "tests/unit/support.h"

#include <string.h>

static Patches copy_at(Pool *pool, const Grid *spline, double radius, int side, Pose pose) {
    Patches patch = blank_patches(pool, spline->dim, side, 1);
    spline_paint(spline, radius, &pose, patch.core, patch.values);
    return patch;
}

/* The moments are an expectation over sub-pixel shifts, so each pose is copied at many. */
static double *moments_at(Pool *pool, const Plan *plan, const Grid *signal, Pose pose) {
    const int copies = 32, dim = signal->dim, side = 2 * (int)plan->setup.radius + 9,
              middle = side / 2;
    Patches patches = blank_patches(pool, dim, side, copies);
    for (int index = 0; index < copies; index++) {
        Pose moved = pose;
        spread_point(dim, index, moved.centre);
        for (int axis = 0; axis < dim; axis++)
            moved.centre[axis] += middle + pose.centre[axis];
        spline_paint(signal, plan->setup.radius, &moved, patches.core,
                     patches_slice(&patches, index, 1).values);
    }
    double *sums = accumulate(pool, plan, &patches, kernels_available(0), 1).sums;
    for (size_t i = plan->sum_count; i-- > 0;)
        sums[i] /= sums[0];
    return sums;
}

/* The error of order 3. In 2-D only of its imaginary parts, which the signal's mean cannot swamp.
 */
static double handed_error(const Layout *layout, const double *wanted, const double *found) {
    double misfit = 0, power = 0;
    size_t step = layout->basis.dim == 2 ? 2 : 1;
    for (size_t i = layout->order_start[3] + step - 1; i < layout_size(layout); i += step) {
        misfit += square(found[i] - wanted[i]);
        power += square(wanted[i]);
    }
    return misfit / power;
}

static void moments_do_not_change_under_rotation_and_shift(void **state) {
    for (int dim = 2; dim <= 3; dim++) {
        double radius = dim == 2 ? 24 : 12, errors[MAX_TUPLE_ORDER + 1];
        Grid signal = phantom_signal(*state, dim, radius);
        Plan plan = make_plan(
            *state, (Setup){.dim = dim, .model = MODEL_SE, .radius = radius, .bandlimit = 6});
        const double *upright =
            moments_at(*state, &plan, &signal, (Pose){rotation_identity(), {0}});
        for (int trial = 0; trial < 3; trial++) {
            Pose pose = {random_rotation(dim, trial), {2.3 - trial, 1 - 1.2 * trial, 0.1 * trial}};
            const double *moved = moments_at(*state, &plan, &signal, pose);
            compare_moments(&plan, upright, moved, errors);
            assert_below(errors[2], 1e-4);
            if (dim == 2) /* in 3-D, handed_error covers all of order 3 */
                assert_below(errors[3], 1e-4);
            assert_below(handed_error(plan.layout, upright, moved), 0.03);
        }
        const Pose mirror = {{{{-1, 0, 0}, {0, 1, 0}, {0, 0, 1}}}, {0}};
        assert_above(handed_error(plan.layout, upright, moments_at(*state, &plan, &signal, mirror)),
                     0.5);
    }
}

static void covariance_equals_the_products_of_stencils(void **state) {
    for (int dim = 2; dim <= 3; dim++) {
        Basis basis;
        basis_init(&basis, dim, 7.3, 6, dim == 2 ? 12 : 4);
        DirectStencils stencils = direct_stencils(*state, &basis);
        const Covariance *covariance = covariance_new(*state, &basis);
        size_t pixels = volume_of(stencils.box.size);
        for (int j = 0; j < basis.feature_count; j++)
            for (int k = 0; k < basis.feature_count; k++) {
                double sum = 0;
                for (size_t x = 0; x < pixels; x++)
                    sum += stencils.values[j * pixels + x] * stencils.values[k * pixels + x];
                assert_below(fabs(covariance_of(covariance, j, k) - sum), 1e-7);
            }
    }
}

/* The entries are cubic, so their mean under white noise is exactly their value plus half the
 * sum of their second differences along each pixel. */
static void debias_removes_the_exact_mean_of_the_noise(void **state) {
    for (int dim = 2; dim <= 3; dim++) {
        const double sigma = 1.7;
        Plan plan = make_plan(*state, (Setup){.dim = dim,
                                              .radius = dim == 2 ? 7 : 5,
                                              .shells = 4,
                                              .bandlimit = dim == 2 ? 9 : 4});
        const Layout *layout = plan.layout;
        int count = layout->basis.feature_count;
        DirectStencils stencils = direct_stencils(*state, &layout->basis);
        size_t pixels = volume_of(stencils.box.size);
        double *features = normal_doubles(*state, (size_t)count, dim),
               *moved = POOL_NEW(*state, double, count);
        double *clean = POOL_NEW(*state, double, plan.sum_count),
               *noisy = POOL_NEW(*state, double, plan.sum_count);
        direct_entries(layout, features, 1, clean);
        direct_entries(layout, features, 1 - (double)pixels, noisy);
        for (size_t step = 0; step < 2 * pixels; step++) {
            for (int j = 0; j < count; j++)
                moved[j] = features[j] +
                           (step % 2 ? sigma : -sigma) * stencils.values[j * pixels + step / 2];
            direct_entries(layout, moved, 0.5, noisy);
        }
        assert_above(relative_difference(noisy, clean, plan.sum_count), 1e-2);
        must(debias_sums(&(Debiaser){.plan = &plan, .pool = *state}, sigma, noisy));
        assert_below(relative_difference(noisy, clean, plan.sum_count), 1e-6);
    }
}

/* The mean, over the moments, of the squared distance from the noise-free ones in standard errors.
 */
static double mean_squared_score(Pool *pool, Setup setup, bool debiased) {
    const int side = 13, batches = 40, count = setup.dim == 2 ? 400 : 60;
    const float sigma = 0.5F;
    Plan plan = make_plan(pool, setup);
    Grid signal = phantom_signal(pool, setup.dim, 5);
    Patches copy =
        copy_at(pool, &signal, 5, side,
                (Pose){random_rotation(setup.dim, 1), {6.2, 5.9, setup.dim == 3 ? 6.3 : 0}});
    const double *clean = accumulate(pool, &plan, &copy, kernels_available(0), 1).sums;
    Estimator *estimator = estimator_new(pool, &plan);
    Debiaser debiaser = {.plan = &plan, .pool = pool};
    for (int index = 0; index < batches; index++) {
        Patches patches = noise_patches(pool, setup.dim, side, count, index);
        for (size_t i = 0; i < volume_of(patches.size) * count; i++)
            patches.values[i] =
                sigma * patches.values[i] + copy.values[i % volume_of(patches.size)];
        Batch batch = accumulate(pool, &plan, &patches, kernels_available(0), 1);
        must(!debiased || debias_sums(&debiaser, sigma, batch.sums));
        estimator_add(estimator, &batch);
    }
    Moments moments;
    must(estimator_moments(estimator, &moments));
    double total = 0, entries = 0;
    for (size_t i = 0; i < plan.moment_count; i++)
        if (moments.errors[i] > 1e-8) { /* some entries are 0 by symmetry */
            total += square((moments.values[i] - clean[plan_moment(&plan, i).numerator] /
                                                     clean[plan_moment(&plan, i).divisor]) /
                            moments.errors[i]);
            entries++;
        }
    return total / entries;
}

static void check_bias(Pool *pool, Setup setup, double lowest) {
    double score = mean_squared_score(pool, setup, true);
    assert_below(score, 2);
    assert_above(score, lowest);
    assert_above(mean_squared_score(pool, setup, false), 10);
}

static void debiased_sums_are_unbiased_and_others_are_not(void **state) {
    for (int dim = 2; dim <= 3; dim++)
        for (AnchorKind anchor = ANCHOR_SIMPLEX; anchor <= ANCHOR_PAIR; anchor++)
            check_bias(*state,
                       (Setup){.dim = dim,
                               .model = MODEL_SE,
                               .radius = 5,
                               .anchor = anchor,
                               .delta = 0.15,
                               .shells = 3,
                               .bandlimit = 4},
                       0.5);
}

static void debiased_products_are_unbiased_and_others_are_not(void **state) {
    Tuple tuples[24];
    for (int index = 0; index < 24; index++) {
        tuples[index] = (Tuple){.order = 1 + index % 6};
        for (int k = 0; k < tuples[index].order; k++) /* many points coincide */
            tuples[index].point[k][index % 2] = k * (index / 6 + 1) % 3 - index / 12 % 2;
    }
    Setup setup = {.dim = 2,
                   .model = MODEL_SE,
                   .radius = 5,
                   .statistic = STATISTIC_LAGS,
                   .tuple_count = 24,
                   .tuples = tuples};
    check_bias(*state, setup, 0.1);
    for (int index = 0; index < 24; index++)
        tuples[index].point[0][0] += 0.4;
    setup.statistic = STATISTIC_POINTS;
    check_bias(*state, setup, 0.1);
}

/* Against a plain list of the items, for spans that come in any order. */
static void ledger_of_many_spans_equals_a_list(void **state) {
    (void)state;
    enum { ITEMS = 400 };
    for (int trial = 0; trial < 300; trial++) {
        Ledger ledger = {0};
        bool is_held[2][ITEMS] = {0};
        int64_t repeated = -1, total = 0;
        for (int step = 0; repeated < 0; step++) {
            double uniform[4];
            draw_uniform((Draw){.item = trial, .place = step}, uniform);
            Span span = {1 + (uint64_t)(2 * uniform[0]), (int64_t)(300 * uniform[1]),
                         trial % 2 ? 3 : 1 + (int64_t)(4 * uniform[2]),
                         1 + (int64_t)(4 * uniform[3])};
            Ledger one = {0};
            must(ledger_add(&one, span) && ledger_merge(&ledger, &one, &repeated));
            ledger_free(&one);
            bool *held = is_held[span.source - 1], repeats = false;
            assert_true(repeated < 0 || held[repeated]);
            for (int64_t i = 0; i < span.count; i++) {
                repeats |= held[span.first + i * span.stride];
                held[span.first + i * span.stride] = true;
            }
            assert_int_equal(repeated >= 0, repeats);
            total += span.count;
        }
        for (size_t i = 0; i < ledger.count; i++)
            total -= ledger_spans(&ledger)[i].count;
        assert_int_equal(total, 0);
        ledger_free(&ledger);
    }
}

static void ledger_finds_exactly_the_shared_items(void **state) {
    (void)state;
    for (int code = 0; code < 6 * 6 * 7 * 7 * 4 * 4; code++) {
        Span a = {1, code % 6, 1 + code / 36 % 7, 1 + code / 1764 % 4},
             b = {1, code / 6 % 6, 1 + code / 252 % 7, 1 + code / 7056};
        bool shared = false;
        for (int i = 0; i < a.count * b.count; i++)
            shared |= a.first + i / b.count * a.stride == b.first + i % b.count * b.stride;
        Ledger first = {0}, second = {0};
        int64_t repeated = -1;
        must(ledger_add(&first, a) && ledger_add(&second, b) &&
             ledger_merge(&first, &second, &repeated));
        assert_int_equal(repeated >= 0, shared);
        ledger_free(&first);
        ledger_free(&second);
    }
}

static double on_ring(const Basis *basis, const double *features, int ring, double angle) {
    double harmonics[32], value = 0;
    harmonics_at(2, basis->top_degree, (double[]){cos(angle), sin(angle), 0}, harmonics);
    for (int m = 0; m <= shell_top_degree(basis, ring); m++)
        for (int i = 0; i < basis_width(basis, m); i++)
            value +=
                features[basis_feature(basis, m, ring) + i] * harmonics[harmonic_offset(2, m) + i];
    return value;
}

static void angular_moments_equal_averages_over_rotations(void **state) {
    const int angles = 10, turns = 64;
    Plan plan = make_plan(*state, (Setup){.dim = 2, .radius = 6, .bandlimit = 7});
    const Basis *basis = &plan.layout->basis;
    double *features = normal_doubles(*state, (size_t)basis->feature_count, 3),
           *moments = POOL_NEW(*state, double, plan.sum_count);
    direct_entries(plan.layout, features, 1, moments);
    for (int order = 2; order <= 3; order++) {
        Grid table;
        must(angular_moments(plan.layout, moments, order, angles, *state, &table));
        Box box = box_of_size(table.size);
        FOR_EACH_POINT (place, box) {
            double mean = 0, step = 2 * M_PI / angles;
            for (int turn = 0; turn < turns; turn++) {
                double start = 2 * M_PI * turn / turns;
                mean +=
                    on_ring(basis, features, place[2], start) *
                    on_ring(basis, features, place[order == 2 ? 1 : 2], start + step * place[0]) *
                    (order == 2 ? 1 : on_ring(basis, features, place[2], start + step * place[1])) /
                    turns;
            }
            assert_below(fabs(table.values[box_index(&box, place)] - mean), 1e-4);
        }
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        POOL_TEST(moments_do_not_change_under_rotation_and_shift),
        POOL_TEST(covariance_equals_the_products_of_stencils),
        POOL_TEST(debias_removes_the_exact_mean_of_the_noise),
        POOL_TEST(debiased_sums_are_unbiased_and_others_are_not),
        POOL_TEST(debiased_products_are_unbiased_and_others_are_not),
        POOL_TEST(ledger_finds_exactly_the_shared_items),
        POOL_TEST(ledger_of_many_spans_equals_a_list),
        POOL_TEST(angular_moments_equal_averages_over_rotations),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

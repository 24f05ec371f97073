/* The inversions on exact moments, and the comparisons that judge them. */
#include "common/compare/compare.h"
#include "common/core/geometry/spline.h"
#include "common/moments/invert/march.h"
#include "common/moments/invert/refit.h"
#include "common/moments/invert/render.h"
#include "common/moments/invert/rings.h"
#include "tests/unit/direct.h"
#include "tests/unit/support.h"

#include <string.h>

typedef struct {
    Plan plan;
    const Basis *basis;
    double *truth, *found;
    Moments moments;
} Problem;

/* Random features, with those of one degree removed unless it is negative. */
static Problem make_problem(Pool *pool, int dim, int shells, int missing_degree) {
    Problem problem = {
        .plan = make_plan(
            pool,
            (Setup){.dim = dim, .radius = 12, .shells = shells, .bandlimit = dim == 2 ? 14 : 6})};
    const Basis *basis = problem.basis = &problem.plan.layout->basis;
    problem.truth = normal_doubles(pool, (size_t)basis->feature_count, dim + shells);
    problem.found = POOL_NEW(pool, double, basis->feature_count);
    problem.moments.values = POOL_NEW(pool, double, problem.plan.sum_count);
    for (int j = 0; j < basis->feature_count && missing_degree >= 0; j++)
        if (j >= basis->first_feature[missing_degree] &&
            j < basis->first_feature[missing_degree + 1])
            problem.truth[j] = 0;
    direct_entries(problem.plan.layout, problem.truth, 1, problem.moments.values);
    return problem;
}

static double feature_error(const Problem *problem) {
    Alignment alignment;
    must(align_features(problem->basis, problem->truth, problem->found, &alignment));
    double misfit = 0, power = 0;
    for (int degree = 0; degree <= problem->basis->top_degree; degree++) {
        misfit += alignment.misfit[degree];
        power += alignment.power[degree];
    }
    return misfit / power;
}

static void rings_come_back_from_exact_moments(void **state) {
    Problem problem = make_problem(*state, 2, 9, -1);
    const Layout *layout = problem.plan.layout;
    must(invert_rings(layout, &problem.moments, problem.found));
    assert_above(feature_error(&problem), 0.1);
    must(synchronise_rings(layout, &problem.moments, problem.found));
    assert_below(feature_error(&problem), 0.02); /* the search over angles is on a grid */
    must(join_rings(layout, &problem.moments, problem.found));
    assert_below(feature_error(&problem), 1e-6);
}

static void rings_come_back_without_degree_1(void **state) {
    Problem problem = make_problem(*state, 2, 9, 1);
    const Layout *layout = problem.plan.layout;
    must(invert_rings(layout, &problem.moments, problem.found) &&
         synchronise_rings(layout, &problem.moments, problem.found) &&
         join_rings(layout, &problem.moments, problem.found));
    assert_below(feature_error(&problem), 1e-3);
}

static bool march_as(Problem *problem, bool plain) {
    DegreeReport reports[MAX_BANDLIMIT_3D + 1];
    const Layout *layout = problem->plan.layout;
    double misfit;
    must(march_degrees(layout, &problem->moments, &(MarchOptions){.plain = plain}, problem->found,
                       reports, &misfit));
    return plain ? march_check(layout, reports)
                 : march_check_refitted(&problem->plan.setup, layout, reports, misfit);
}

static bool march(Problem *problem) {
    return march_as(problem, true);
}

static void the_refit_has_the_gradient_of_its_misfit(void **state) {
    Problem problem = make_problem(*state, 3, 7, -1);
    Refit refit;
    must(refit_init(&refit, *state, problem.plan.layout, problem.moments.values));
    refit.top = problem.basis->top_degree;
    size_t count = (size_t)(problem.basis->feature_count - problem.basis->shells);
    double *point = normal_doubles(*state, count, 1), *gradient = normal_doubles(*state, count, 2),
           *unused = normal_doubles(*state, count, 3), value, ends[2];
    refit_evaluate(&refit, point, &value, gradient);
    for (size_t i = 0; i < count; i += 7) {
        for (int end = 0; end < 2; end++) {
            point[i] += end ? -2e-4 : 1e-4;
            refit_evaluate(&refit, point, &ends[end], unused);
        }
        point[i] += 1e-4;
        assert_below(fabs((ends[0] - ends[1]) / 2e-4 - gradient[i]), 1e-4);
    }
}

static void shells_come_back_with_their_hand(void **state) {
    Problem problem = make_problem(*state, 3, 7, -1);
    for (int mirrored = 0; mirrored < 2; mirrored++) {
        assert_true(march(&problem));
        assert_below(feature_error(&problem), 1e-8);
        assert_true(march_as(&problem, false)); /* the direct entries are its slow twin */
        assert_below(feature_error(&problem), 1e-8);
        mirror_features(problem.basis, problem.truth);
        assert_above(feature_error(&problem), 0.1);
        memset(problem.moments.values, 0, problem.plan.sum_count * sizeof(double));
        direct_entries(problem.plan.layout, problem.truth, 1, problem.moments.values);
    }
}

static void marching_names_what_it_cannot_determine(void **state) {
    Problem symmetric = make_problem(*state, 3, 7, 1), thin = make_problem(*state, 3, 2, -1);
    assert_false(march(&symmetric));
    assert_non_null(strstr(failure_message(), "degree 1 is all but absent"));
    assert_false(march(&thin));
    assert_non_null(strstr(failure_message(), "too few shells"));
}

static void rendering_undoes_the_stencils(void **state) {
    for (int dim = 2; dim <= 3; dim++) {
        double radius = dim == 2 ? 20 : 10;
        Grid signal = phantom_signal(*state, dim, radius), rendered;
        Basis basis;
        basis_init(&basis, dim, radius - 0.5, (int)radius - 1, dim == 2 ? 45 : 20);
        double *features = POOL_NEW(*state, double, basis.feature_count);
        basis_project(&basis, &signal, features);
        Comparison comparison;
        must(render_signal(&basis, features, radius, *state, &rendered) &&
             compare_signals(&signal, &rendered, radius, 8, false, *state, &comparison));
        assert_below(comparison.pixel_error, 1e-4);
    }
}

static void comparison_removes_rotations_and_nothing_else(void **state) {
    for (int dim = 2; dim <= 3; dim++) {
        Grid signal = phantom_signal(*state, dim, 12), spline, moved;
        Comparison comparison;
        must(spline_fit(&signal, *state, &spline) && grid_new_cube(&moved, *state, dim, 30));
        spline_paint(&spline, 14, &(Pose){random_rotation(dim, 4), {0}}, grid_centred_box(&moved),
                     moved.values);
        must(compare_signals(&signal, &moved, 12, 6, false, *state, &comparison));
        assert_below(comparison.pixel_error, 1e-6);
        assert_above(comparison.ssim, 0.999);
        assert_above(comparison.correlation[5], 0.999);
        assert_above(comparison.mirror_error, 0.05);
        for (size_t i = 0; i < volume_of(moved.size); i++)
            moved.values[i] *= 1.1F;
        must(compare_signals(&signal, &moved, 12, 6, false, *state, &comparison));
        assert_below(fabs(comparison.pixel_error - 0.01), 1e-4);
        assert_below(fabs(comparison.error_without_degree_0 - 0.01), 1e-3);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        POOL_TEST(rings_come_back_from_exact_moments),
        POOL_TEST(rings_come_back_without_degree_1),
        POOL_TEST(shells_come_back_with_their_hand),
        POOL_TEST(marching_names_what_it_cannot_determine),
        POOL_TEST(the_refit_has_the_gradient_of_its_misfit),
        POOL_TEST(rendering_undoes_the_stencils),
        POOL_TEST(comparison_removes_rotations_and_nothing_else),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

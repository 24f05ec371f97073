/* Each linear map against its adjoint, and the gradient against finite differences. */
#include "common/core/geometry/spline.h"
#include "common/moments/refine/objective.h"
#include "tests/unit/support.h"

static double dot(const float *a, const float *b, size_t count) {
    double sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += (double)a[i] * b[i];
    return sum;
}

/* <A x, y> against <x, A' y>, scaled by the norms since the products may be near 0. */
static void check_adjoint(const float *x, const float *adjoint_y, size_t inputs,
                          const float *mapped_x, const float *y, size_t outputs) {
    double gap = dot(mapped_x, y, outputs) - dot(x, adjoint_y, inputs);
    assert_below(fabs(gap) / sqrt(dot(mapped_x, mapped_x, outputs) * dot(y, y, outputs)), 1e-6);
}

static void painting_has_its_adjoint(void **state) {
    for (int dim = 2; dim <= 3; dim++) {
        Grid spline, pulled, painted;
        must(grid_new_cube(&pulled, *state, dim, signal_side(4)) &&
             grid_new_cube(&painted, *state, dim, 11));
        size_t inputs = volume_of(pulled.size), outputs = volume_of(painted.size);
        spline = pulled;
        spline.values = normal_floats(*state, inputs, 1);
        const float *y = normal_floats(*state, outputs, 2);
        Pose pose = {random_rotation(dim, 3), {0.2, -0.4, 0}};
        spline_paint(&spline, 4, &pose, grid_centred_box(&painted), painted.values);
        spline_paint_adjoint(&pulled, 4, &pose, grid_centred_box(&painted), y);
        check_adjoint(spline.values, pulled.values, inputs, painted.values, y, outputs);
    }
}

static void features_have_their_adjoint(void **state) {
    const ptrdiff_t side = 48, size = side * side * side;
    for (int trial = 0; kernels_available(trial / 2); trial++) {
        const Kernels *kernels = kernels_available(trial / 2);
        Basis basis;
        basis_init(&basis, 2 + trial % 2, 6.5, 5, 6);
        const Stencils *stencils = stencils_new(*state, &basis);
        ptrdiff_t corner = 8 * (1 + side + side * side);
        Translations translations = {{corner, corner + RUN, corner + side, corner + 3 * side + 1},
                                     {1, side, side * side}};
        size_t outputs = (size_t)basis.feature_count * STRIP;
        float *x = normal_floats(*state, (size_t)size, 1), *y = normal_floats(*state, outputs, 2);
        float *pulled = POOL_NEW(*state, float, size), *features = POOL_NEW(*state, float, outputs);
        Strip *scratch = POOL_NEW(*state, Strip, kernels_scratch_size(&basis));
        moment_kernels(kernels)->features(stencils, &translations, x, (Strip *)features, scratch);
        moment_kernels(kernels)->features_adjoint(stencils, &translations, (const Strip *)y, pulled,
                                                  scratch);
        check_adjoint(x, pulled, (size_t)size, features, y, outputs);
    }
}

static void canvas_has_its_adjoint(void **state) {
    Setup setup = {.dim = 2, .radius = 4, .delta = 0.25};
    Patches patches = noise_patches(*state, 2, 12, 3, 1);
    size_t inputs = volume_of(patches.size) * 3;
    Canvas canvas = {0};
    must(canvas_fill(&canvas, &(Task){patches, 4, {{1, 4, 0}, {7, 3, 1}}},
                     anchor_new(*state, &setup), NULL, 0.5F));
    float *y = normal_floats(*state, canvas.size, 2), *pulled = POOL_NEW(*state, float, inputs);
    canvas_add_back(&canvas, y, 0.5F, pulled);
    check_adjoint(patches.values, pulled, inputs, canvas.padded, y, canvas.size);
    canvas_free(&canvas);
}

/* The derivative along `direction`, from a central difference of fourth order. */
static double numerical_slope(Pool *pool, Objective *objective, const double *parameters,
                              const double *direction) {
    const double step = 0.02, steps[] = {-2, -1, 1, 2}, factors[] = {1, -8, 8, -1};
    size_t count = volume_of(objective->spline.size);
    double *moved = POOL_NEW(pool, double, count), derivative = 0, value, chi2;
    for (int k = 0; k < 4; k++) {
        for (size_t i = 0; i < count; i++)
            moved[i] = parameters[i] + steps[k] * step * direction[i];
        must(objective_evaluate(objective, moved, &value, &chi2, NULL));
        derivative += factors[k] * value / (12 * step);
    }
    return derivative;
}

/* One order at a time, so that a large term cannot hide a fault in a small one. */
static void check_gradient(Pool *pool, Setup setup, const Kernels *kernels) {
    Plan plan = make_plan(pool, setup);
    Forward *forward = forward_new(&plan, kernels, 4, 2);
    Objective objective;
    must(forward && objective_init(&objective, pool, forward, &plan,
                                   normal_doubles(pool, plan.moment_count, 1)));
    size_t count = volume_of(objective.spline.size);
    double *parameters = normal_doubles(pool, count, 2), *gradient = POOL_NEW(pool, double, count),
           value, chi2;
    const double *direction = normal_doubles(pool, count, 3);
    for (size_t i = 0; i < count; i++)
        parameters[i] += 1.5;
    for (int order = 0; order <= 3; order++) {
        objective.penalty = order == 0;
        for (size_t i = 0; i < plan.moment_count; i++)
            objective.weights[i] = plan_moment(&plan, i).order == order;
        must(objective_evaluate(&objective, parameters, &value, &chi2, gradient));
        double derivative = 0, norm = 0;
        for (size_t i = 0; i < count; i++) {
            derivative += gradient[i] * direction[i];
            norm += square(gradient[i]);
        }
        assert_below(fabs(numerical_slope(pool, &objective, parameters, direction) - derivative) /
                         sqrt(norm),
                     1e-3);
    }
    forward_free(forward);
}

static void gradient_matches_finite_differences(void **state) {
    for (int variant = 0; kernels_available(variant); variant++)
        for (int dim = 2; dim <= 3; dim++)
            for (AnchorKind anchor = ANCHOR_SIMPLEX; anchor <= ANCHOR_CENTRE; anchor++)
                check_gradient(*state,
                               (Setup){.dim = dim,
                                       .model = anchor == ANCHOR_CENTRE ? MODEL_SO : MODEL_SE,
                                       .radius = dim == 2 ? 7 : 4.5,
                                       .anchor = anchor,
                                       .delta = 0.12,
                                       .shells = dim == 2 ? 5 : 3,
                                       .bandlimit = dim == 2 ? 8 : 4},
                               kernels_available(variant));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        POOL_TEST(painting_has_its_adjoint),
        POOL_TEST(features_have_their_adjoint),
        POOL_TEST(canvas_has_its_adjoint),
        POOL_TEST(gradient_matches_finite_differences),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}

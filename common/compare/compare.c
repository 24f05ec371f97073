#include "common/compare/compare.h"

#include "common/core/geometry/spline.h"
#include "common/core/measure/correlation.h"
#include "common/core/measure/metrics.h"

#define SHELL_SPACING 1.25
/* A high symmetry has no hand in the low degrees: O has none below 9, and I none below 15. So while
 * the two hands correlate with the reference alike, to within this, the degree rises by steps. */
#define LIKE_HANDS 0.02
enum { FIRST_DEGREE = 8, DEGREE_STEP = 4, LAST_DEGREE = 16 };

static double total_of(const double *by_degree, int first_degree, int top_degree) {
    double total = 0;
    for (int degree = first_degree; degree <= top_degree; degree++)
        total += by_degree[degree];
    return total;
}

static double harmonic_error(const Alignment *alignment, int first_degree, int top_degree) {
    return total_of(alignment->misfit, first_degree, top_degree) /
           total_of(alignment->power, first_degree, top_degree);
}

/* Sets by how much better the signal correlates than its mirror image. */
static bool compare_harmonics(const Grid *reference, const Grid *signal, double radius, int degree,
                              Pool *pool, Comparison *comparison, double *lead) {
    Basis basis;
    /* One shell holds only degree 1, which leaves a turn about its axis undetermined. */
    int least_shells = max_int(1, min_int(3, (int)radius));
    basis_init(&basis, signal->dim, radius,
               max_int(least_shells, (int)(radius / SHELL_SPACING) - 1), degree);
    double *wanted = POOL_NEW(pool, double, basis.feature_count),
           *found = POOL_NEW(pool, double, basis.feature_count);
    if (pool->failed)
        return false;
    basis_project(&basis, reference, wanted);
    basis_project(&basis, signal, found);
    Alignment mirrored;
    if (!align_features(&basis, wanted, found, &comparison->alignment))
        return false;
    mirror_features(&basis, found);
    if (!align_features(&basis, found, wanted, &mirrored))
        return false;
    comparison->top_degree = basis.top_degree;
    comparison->harmonic_error = harmonic_error(&comparison->alignment, 0, basis.top_degree);
    comparison->error_without_degree_0 =
        harmonic_error(&comparison->alignment, 1, basis.top_degree);
    double misfit = total_of(mirrored.misfit, 1, basis.top_degree),
           power = total_of(comparison->alignment.power, 1, basis.top_degree);
    comparison->mirror_error = misfit / power;
    *lead = (misfit - total_of(comparison->alignment.misfit, 1, basis.top_degree)) / 2 /
            sqrt(power * total_of(mirrored.power, 1, basis.top_degree));
    return true;
}

/* Sets `turned` at x to the spline at rotation x. */
static bool turn(const Grid *spline, const Rotation *rotation, double radius, Pool *pool,
                 Grid *turned) {
    if (!grid_new_cube(turned, pool, spline->dim, signal_side(radius)))
        return false;
    spline_paint(spline, 2 * radius + 2 * SPLINE_MARGIN, &(Pose){rotation_inverse(rotation), {0}},
                 grid_centred_box(turned), turned->values);
    return true;
}

bool compare_signals(const Grid *reference, const Grid *signal, double radius, int degree,
                     bool fits_scale, Pool *pool, Comparison *comparison) {
    double inner = radius - COMPARISON_RIM;
    if (reference->dim != signal->dim)
        return FAIL("one signal is 2-D and the other 3-D");
    for (int axis = 0; axis < signal->dim; axis++)
        if (min_int(reference->size[axis], signal->size[axis]) < 2 * (int)inner + 1)
            return FAIL("an array is too small to hold a ball of radius %g", radius);
    comparison->dim = signal->dim;
    comparison->side = signal_side(radius);
    const Rotation identity = rotation_identity(), *rotation = &comparison->alignment.rotation;
    Grid reference_spline, spline, wanted, found;
    int first = signal->dim == 2 ? (int)ceil(1.25 * radius) : degree ? degree : FIRST_DEGREE;
    double last = signal->dim == 2 || degree ? first : fmax(first, fmin(LAST_DEGREE, radius)),
           lead = 0;
    for (degree = first; degree <= last && fabs(lead) < LIKE_HANDS; degree += DEGREE_STEP)
        if (!compare_harmonics(reference, signal, inner, degree, pool, comparison, &lead))
            return false;
    if (!spline_fit(reference, pool, &reference_spline) || !spline_fit(signal, pool, &spline) ||
        !turn(&reference_spline, rotation, radius, pool, &wanted) ||
        !turn(&spline, &identity, radius, pool, &found))
        return false;
    if (fits_scale)
        fit_scale(&wanted, &found, inner);
    comparison->pixel_error = normalised_error(&wanted, &found, inner);
    if (!isfinite(comparison->pixel_error))
        return FAIL("the reference is zero inside its ball");
    comparison->ssim = structural_similarity(&wanted, &found, inner);
    Rotation back = rotation_inverse(rotation);
    return fourier_correlation(&wanted, &found, inner, NULL, comparison->correlation) &&
           turn(&spline, &back, radius, pool, &comparison->aligned);
}

static bool same_tuples(const Setup *a, const Setup *b) {
    bool same = a->tuple_count == b->tuple_count;
    for (int index = 0; index < a->tuple_count && same; index++) {
        same = a->tuples[index].order == b->tuples[index].order;
        for (int i = 0; i < 3 * a->tuples[index].order; i++)
            same = same &&
                   a->tuples[index].point[i / 3][i % 3] == b->tuples[index].point[i / 3][i % 3];
    }
    return same;
}

bool moments_are_comparable(const Plan *reference, const Plan *other) {
    const Setup *a = &reference->setup, *b = &other->setup;
    if (a->dim != b->dim || a->statistic != b->statistic || !same_tuples(a, b))
        return FAIL("the moments differ in dimension, statistic or listed tuples");
    if (setup_has(a, HAS_SHELLS) &&
        (a->shells != b->shells || reference->moment_count != other->moment_count ||
         fabs(inner_radius(a) - inner_radius(b)) > 1e-6 * a->radius))
        return FAIL("the moments are on different rings or shells: give both the same --radius, "
                    "--delta, --rings and --bandlimit");
    return true;
}

void compare_moments(const Plan *plan, const double *reference, const double *other,
                     double errors[MAX_TUPLE_ORDER + 1]) {
    double misfit[MAX_TUPLE_ORDER + 1] = {0}, power[MAX_TUPLE_ORDER + 1] = {0};
    for (size_t i = 0; i < plan->moment_count; i++)
        if (plan_moment(plan, i).is_invariant) {
            misfit[plan_moment(plan, i).order] += square(other[i] - reference[i]);
            power[plan_moment(plan, i).order] += square(reference[i]);
        }
    for (int order = 0; order <= MAX_TUPLE_ORDER; order++)
        errors[order] = misfit[order] + power[order] > 0 ? misfit[order] / power[order] : NAN;
}

#include "common/moments/invert/march.h"

#include "common/core/base/linear.h"
#include "common/moments/invert/refit.h"

#include <string.h>

enum { MAX_WIDTH = 2 * MAX_BANDLIMIT_3D + 1 };
/* Singular values below this share of the largest do not count towards the rank. */
#define RANK_TOLERANCE 3e-3
/* Degree 1 with less of the power than this is an artefact of the anchor or the noise. */
#define MIN_DEGREE_1_POWER 0.02
#define MAX_RESIDUAL 0.5
/* On bead chains and the ribosome, every result over 0.02 from the truth left more of the moments
 * unexplained than this. A wide anchor's blur is partly explained by a blurred molecule, so its
 * limit is lower. */
#define MAX_MISFIT 4e-4
#define MAX_BLURRED_MISFIT 1e-4
#define WIDE_DELTA 0.06
/* So is that of a band wider than the default, in pixels, unless the radius dwarfs it. */
#define WIDENED_BAND 0.4
#define WIDENED_DELTA 0.03
/* Both hands are marched up to this degree. */
enum { HAND_DEGREE = 6 };
/* A thin or flat molecule converges slowly, so the last refit takes as many steps as are cheap:
 * this over the number of moments, within limits. The others take a share of that. */
#define REFIT_BUDGET 1.2e8
enum { LEAST_STEPS = 60, MOST_STEPS = 2400, EARLY_DIVISOR = 10 };

/* All shells are scaled by shell_scale here, so that their noise is alike. */
typedef struct {
    const Layout *layout;
    const Basis *basis;
    const double *moments;
    double *features;
    double *matrix, *vectors, *values; /* room for an eigenproblem over shells or components */
    double *factor, *right_sides;      /* [shell][component] */
} March;

static double *coefficients(const March *march, int degree, int shell) {
    return march->features + basis_feature(march->basis, degree, shell);
}

static double bispectrum(const March *march, const Triple *triple, const int shell[3]) {
    double value = march->moments[layout_triple_entry(march->layout, triple, shell)];
    for (int k = 0; k < 3; k++)
        value *= shell_scale(march->basis, shell[k]);
    return value;
}

/* The row that multiplies the third factor's coefficients, for shells of the first two. */
static void coupled_row(const March *march, const Coupling *coupling, const int shell[3],
                        double *row) {
    const double *a = coefficients(march, coupling->degree[0], shell[0]),
                 *b = coefficients(march, coupling->degree[1], shell[1]);
    memset(row, 0, MAX_WIDTH * sizeof *row);
    for (const CouplingTerm *term = coupling->terms; term < coupling->terms + coupling->term_count;
         term++)
        row[term->component[2]] += term->weight * a[term->component[0]] * b[term->component[1]];
}

/* Sets `factor` to the best F of the degree's width with F F' = the Gram matrix. */
static bool factor_gram(const March *march, int degree) {
    const Basis *basis = march->basis;
    int first = basis->first_shell[degree], count = basis_shell_count(basis, degree),
        width = 2 * degree + 1;
    for (int row = 0; row < count; row++)
        for (int column = 0; column < count; column++)
            march->matrix[row * count + column] =
                shell_scale(basis, first + row) * shell_scale(basis, first + column) *
                creal(layout_gram_value(march->layout, march->moments, degree, first + row,
                                        first + column));
    if (!symmetric_eigen(count, march->matrix, march->values, march->vectors))
        return false;
    for (int row = 0; row < count; row++)
        for (int i = 0; i < width; i++)
            march->factor[row * width + i] =
                i < count ? march->vectors[row * count + i] * sqrt(fmax(0, march->values[i])) : 0;
    return true;
}

/* `values` are the falling eigenvalues of A'A; the report is about A. */
static void report_rank(const double *values, int count, int unknowns, DegreeReport *report) {
    *report = (DegreeReport){.unknowns = unknowns};
    for (int i = 0; i < min_int(count, unknowns); i++)
        report->rank += values[i] > square(RANK_TOLERANCE) * fabs(values[0]);
    report->condition = count >= unknowns && values[unknowns - 1] > 0
                            ? sqrt(values[0] / values[unknowns - 1])
                            : INFINITY;
}

/* Sums of measured^2, measured * predicted and predicted^2. */
typedef struct {
    double measured, cross, predicted;
} Agreement;

static Agreement agreement_at(const March *march, int degree) {
    Agreement sums = {0};
    double row[MAX_WIDTH];
    for (const Triple *triple = march->layout->triples;
         triple < march->layout->triples + march->layout->triple_count; triple++) {
        Box pairs = layout_triple_shells(march->layout, triple);
        pairs.size[2] = triple->coupling.degree[2] == degree;
        FOR_EACH_POINT (pair, pairs) {
            coupled_row(march, &triple->coupling, pair, row);
            for (int shell = pair[2]; shell < march->basis->shells; shell++) {
                double measured = bispectrum(march, triple, (int[]){pair[0], pair[1], shell}),
                       predicted = 0;
                for (int i = 0; i < 2 * degree + 1; i++)
                    predicted += row[i] * coefficients(march, degree, shell)[i];
                sums.measured += square(measured);
                sums.cross += measured * predicted;
                sums.predicted += square(predicted);
            }
        }
    }
    return sums;
}

/* The Gram matrix fixes degree 1 up to an orthogonal matrix. Rotations are free, and the
 * (1, 1, 1) invariant, a determinant, tells the hand. */
static bool solve_degree_1(const March *march, DegreeReport *report) {
    int count = basis_shell_count(march->basis, 1);
    double *out = march->features + march->basis->first_feature[1];
    if (!factor_gram(march, 1))
        return false;
    report_rank(march->values, count, 3, report);
    memcpy(out, march->factor, (size_t)count * 3 * sizeof *out);
    if (agreement_at(march, 1).cross < 0)
        for (int i = 0; i < 3 * count; i++)
            out[i] = -out[i];
    return true;
}

/* Every shell of the degree has the same rows, so one normal matrix serves them all. */
static void build_normal_equations(const March *march, int degree) {
    int width = 2 * degree + 1, first = march->basis->first_shell[degree],
        count = basis_shell_count(march->basis, degree);
    double row[MAX_WIDTH];
    memset(march->matrix, 0, (size_t)width * width * sizeof(double));
    memset(march->right_sides, 0, (size_t)count * width * sizeof(double));
    for (const Triple *triple = march->layout->triples;
         triple < march->layout->triples + march->layout->triple_count; triple++) {
        Box pairs = layout_triple_shells(march->layout, triple);
        pairs.size[2] = triple->coupling.degree[2] == degree && triple->coupling.degree[1] < degree;
        FOR_EACH_POINT (pair, pairs) {
            coupled_row(march, &triple->coupling, pair, row);
            for (int i = 0; i < width * width; i++)
                march->matrix[i] += row[i / width] * row[i % width];
            for (int shell = 0; shell < count; shell++) {
                double measured =
                    bispectrum(march, triple, (int[]){pair[0], pair[1], first + shell});
                for (int i = 0; i < width; i++)
                    march->right_sides[shell * width + i] += measured * row[i];
            }
        }
    }
}

static bool solve_least_squares(const March *march, int degree, double ridge,
                                DegreeReport *report) {
    int width = 2 * degree + 1, count = basis_shell_count(march->basis, degree);
    build_normal_equations(march, degree);
    if (!symmetric_eigen(width, march->matrix, march->values, march->vectors))
        return false;
    report_rank(march->values, width, width, report);
    double *out = march->features + march->basis->first_feature[degree];
    for (int shell = 0; shell < count; shell++)
        for (int k = 0; k < width && march->values[k] > 1e-12 * march->values[0]; k++) {
            double along = 0;
            for (int i = 0; i < width; i++)
                along += march->vectors[i * width + k] * march->right_sides[shell * width + i];
            for (int i = 0; i < width; i++)
                out[shell * width + i] += march->vectors[i * width + k] * along /
                                          (march->values[k] + ridge * march->values[0]);
        }
    return true;
}

/* Procrustes: of all solutions F O with the measured Gram matrix, the nearest. */
static bool impose_gram(const March *march, int degree) {
    int width = 2 * degree + 1, count = basis_shell_count(march->basis, degree);
    double *out = march->features + march->basis->first_feature[degree], *turn = march->matrix;
    if (!factor_gram(march, degree))
        return false;
    memset(turn, 0, (size_t)width * width * sizeof *turn);
    for (int shell = 0; shell < count; shell++)
        for (int i = 0; i < width * width; i++)
            turn[i] += march->factor[shell * width + i / width] * out[shell * width + i % width];
    if (!nearest_orthogonal(width, turn))
        return false;
    memset(out, 0, (size_t)count * width * sizeof *out);
    for (int shell = 0; shell < count; shell++)
        for (int i = 0; i < width * width; i++)
            out[shell * width + i % width] += march->factor[shell * width + i / width] * turn[i];
    return true;
}

/* Takes the shell scales out again, and notes each degree's share of the power. */
static void finish(const March *march, DegreeReport *reports) {
    const Basis *basis = march->basis;
    double total = 0;
    for (int degree = 1; degree <= basis->top_degree; degree++) {
        for (int shell = basis->first_shell[degree]; shell < basis->shells; shell++)
            for (int i = 0; i < 2 * degree + 1; i++) {
                reports[degree].power += square(coefficients(march, degree, shell)[i]);
                coefficients(march, degree, shell)[i] /= shell_scale(basis, shell);
            }
        total += reports[degree].power;
    }
    for (int degree = 1; degree <= basis->top_degree && total > 0; degree++)
        reports[degree].power /= total;
}

static int refit_steps(const Layout *layout, int degree) {
    int steps = (int)fmin(MOST_STEPS, REFIT_BUDGET / (double)layout_size(layout));
    return degree == layout->basis.top_degree ? max_int(3 * LEAST_STEPS, steps)
                                              : max_int(LEAST_STEPS, steps / EARLY_DIVISOR);
}

/* Adds degrees `first` to `last`. `refit` is NULL for plain marching. */
static bool march_on(const March *march, const MarchOptions *options, Refit *refit, int first,
                     int last, DegreeReport *reports) {
    for (int degree = first; degree <= last; degree++)
        if (!solve_least_squares(march, degree, options->ridge, &reports[degree]) ||
            !(options->skip_gram || impose_gram(march, degree)) ||
            (refit &&
             !refit_degrees(refit, degree, refit_steps(march->layout, degree), march->features)))
            return false;
    return true;
}

/* The (1, 1, 1) invariant is unreliable when degree 1 is weak in one direction, so both hands are
 * tried. */
static bool march_with_refits(const March *march, const MarchOptions *options, Refit *refit,
                              Pool *pool, DegreeReport *reports) {
    const Basis *basis = march->basis;
    int decisive = min_int(HAND_DEGREE, basis->top_degree);
    March mirrored = *march;
    DegreeReport mirrored_reports[HAND_DEGREE + 1];
    if (!(mirrored.features = POOL_NEW(pool, double, basis->feature_count)))
        return false;
    for (int i = 0; i < basis->first_feature[2]; i++)
        mirrored.features[i] = i < basis->shells ? march->features[i] : -march->features[i];
    if (!march_on(march, options, refit, 2, decisive, reports) ||
        !march_on(&mirrored, options, refit, 2, decisive, mirrored_reports))
        return false;
    if (refit_misfit(refit, decisive, mirrored.features) <
        refit_misfit(refit, decisive, march->features)) {
        memcpy(march->features, mirrored.features, (size_t)basis->feature_count * sizeof(double));
        for (int degree = 2; degree <= decisive; degree++)
            reports[degree] = mirrored_reports[degree];
    }
    return march_on(march, options, refit, decisive + 1, basis->top_degree, reports);
}

bool march_degrees(const Layout *layout, const Moments *moments, const MarchOptions *options,
                   double *features, DegreeReport *reports, double *misfit) {
    const Basis *basis = &layout->basis;
    int side = max_int(basis->shells, MAX_WIDTH);
    Pool pool = {0};
    March march = {layout,
                   basis,
                   moments->values,
                   features,
                   POOL_NEW(&pool, double, (side * side)),
                   POOL_NEW(&pool, double, (side * side)),
                   POOL_NEW(&pool, double, side),
                   POOL_NEW(&pool, double, (side * side)),
                   POOL_NEW(&pool, double, (side * side))};
    memset(features, 0, (size_t)basis->feature_count * sizeof *features);
    memcpy(features, moments->values + layout->order_start[1],
           (size_t)basis->shells * sizeof *features);
    Refit refit;
    bool ok = refit_init(&refit, &pool, layout, moments->values);
    if (ok && basis->top_degree > 0)
        ok = solve_degree_1(&march, &reports[1]) &&
             (options->plain ? march_on(&march, options, NULL, 2, basis->top_degree, reports)
                             : march_with_refits(&march, options, &refit, &pool, reports));
    *misfit = ok ? refit_misfit(&refit, basis->top_degree, features) : NAN;
    for (int degree = 1; degree <= basis->top_degree && ok; degree++) {
        DegreeReport *report = &reports[degree];
        Agreement sums = agreement_at(&march, degree);
        report->residual =
            sums.measured > 0 ? sqrt(fmax(0, 1 + (sums.predicted - 2 * sums.cross) / sums.measured))
                              : 1;
    }
    if (ok)
        finish(&march, reports);
    pool_free(&pool);
    return ok;
}

static bool check_degree_1(const Basis *basis, const DegreeReport *report) {
    if (basis_shell_count(basis, 1) < 3)
        return FAIL("degree 1 is not determined: too few shells (%d; it needs 3)",
                    basis_shell_count(basis, 1));
    if (report->power < MIN_DEGREE_1_POWER)
        return FAIL("degree 1 is all but absent (%.2g of the power above degree 0), as in a "
                    "symmetric molecule",
                    report->power);
    return true;
}

bool anchor_blurs(const Setup *setup) {
    return setup->anchor == ANCHOR_PAIR ||
           (setup->anchor == ANCHOR_SIMPLEX && setup->delta > WIDE_DELTA);
}

bool march_check_refitted(const Setup *setup, const Layout *layout, const DegreeReport *reports,
                          double misfit) {
    bool is_widened = anchor_needs_rim(setup) && setup->delta > WIDENED_DELTA &&
                      setup->delta * setup->radius > WIDENED_BAND;
    double limit = anchor_blurs(setup) || is_widened ? MAX_BLURRED_MISFIT : MAX_MISFIT;
    if (layout->basis.top_degree > 0 && !check_degree_1(&layout->basis, &reports[1]))
        return false;
    return misfit <= limit ||
           FAIL("the result leaves %.2g of the moments unexplained, where a sound one leaves under "
                "%g: the cause may be noise, the anchor's blur (refine-signal removes it), a "
                "symmetric molecule or too few shells",
                misfit, limit);
}

bool march_check(const Layout *layout, const DegreeReport *reports) {
    const Basis *basis = &layout->basis;
    if (basis->top_degree > 0 && !check_degree_1(basis, &reports[1]))
        return false;
    for (int degree = 1; degree <= basis->top_degree; degree++) {
        const DegreeReport *report = &reports[degree];
        if (report->rank < report->unknowns)
            return FAIL("degree %d has rank %d of %d: the cause may be a symmetric molecule, too "
                        "few shells or noise",
                        degree, report->rank, report->unknowns);
        if (report->residual > MAX_RESIDUAL)
            return FAIL("degree %d leaves %.0f%% of its bispectrum unexplained: the cause may be "
                        "noise, the anchor's blur (refine-signal "
                        "removes it), a symmetric molecule or too few shells",
                        degree, 100 * report->residual);
    }
    return true;
}

/* Each block of moments is divided by its factors' sizes, so that a weak degree counts as much as a
 * strong one, and its squared misfit by the width of its top degree. */
#include "common/moments/invert/refit.h"

#include "common/core/base/descent.h"

#include <string.h>

enum { LOW_WIDTH = 2 * MAX_LOWEST_DEGREE + 1 };
/* A degree with less of the strongest's power than this is mostly error, and is not raised further.
 */
#define WEAKEST_POWER 0.01

static double scaled_gram(const Layout *layout, const double *moments, int degree, int row,
                          int column) {
    return shell_scale(&layout->basis, row) * shell_scale(&layout->basis, column) *
           creal(layout_gram_value(layout, moments, degree, row, column));
}

bool refit_init(Refit *refit, Pool *pool, const Layout *layout, const double *moments) {
    const Basis *basis = &layout->basis;
    *refit = (Refit){layout, .measured = POOL_NEW(pool, double, layout_size(layout)),
                     .parameters = POOL_NEW(pool, double, basis->feature_count),
                     .gradients = POOL_NEW(
                         pool, double, (size_t)basis->feature_count *(layout->triple_count + 1))};
    if (pool->failed)
        return false;
    double powers[MAX_BANDLIMIT_3D + 1] = {0}, strongest = 1e-200;
    for (int degree = 1; degree <= basis->top_degree; degree++) {
        for (int shell = basis->first_shell[degree]; shell < basis->shells; shell++)
            powers[degree] += fabs(scaled_gram(layout, moments, degree, shell, shell));
        strongest = fmax(strongest, powers[degree]);
    }
    for (int degree = 1; degree <= basis->top_degree; degree++) {
        refit->sizes[degree] = sqrt(fmax(powers[degree], WEAKEST_POWER * strongest));
        for (int row = basis->first_shell[degree]; row < basis->shells; row++)
            for (int column = basis->first_shell[degree]; column < basis->shells; column++)
                refit->measured[layout_gram(layout, degree, row, column)] =
                    scaled_gram(layout, moments, degree, row, column) /
                    square(refit->sizes[degree]);
    }
    for (const Triple *triple = layout->triples; triple < layout->triples + layout->triple_count;
         triple++) {
        Box shells = layout_triple_shells(layout, triple);
        FOR_EACH_POINT (shell, shells) {
            size_t entry = layout_triple_entry(layout, triple, shell);
            refit->measured[entry] = moments[entry];
            for (int k = 0; k < 3; k++)
                refit->measured[entry] *=
                    shell_scale(basis, shell[k]) / refit->sizes[triple->coupling.degree[k]];
        }
    }
    return true;
}

/* Parameters start at degree 1. */
static int first_parameter(const Basis *basis, int degree) {
    return basis->first_feature[degree] - basis->first_feature[1];
}

static double dot(const double *a, const double *b, int count) {
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (int i = 0; i < count; i++)
        sum += a[i] * b[i];
    return sum;
}

static void add_scaled(double *restrict sum, double scale, const double *restrict values,
                       int count) {
    for (int i = 0; i < count; i++)
        sum[i] += scale * values[i];
}

static double gram_misfit(const Refit *refit, int degree, const double *parameters,
                          double *gradient) {
    const Basis *basis = &refit->layout->basis;
    ptrdiff_t start = first_parameter(basis, degree), count = basis_shell_count(basis, degree),
              width = 2 * degree + 1;
    const double *measured = refit->measured + refit->layout->gram_start[degree],
                 *own = parameters + start;
    double total = 0, residual[MAX_SHELLS];
    for (int row = 0; row < count; row++) {
        for (int column = 0; column < count; column++)
            residual[column] = -measured[row * count + column];
        for (int i = 0; i < width; i++)
            add_scaled(residual, own[i * count + row], own + i * count, (int)count);
        total += dot(residual, residual, (int)count);
        for (int i = 0; i < width; i++)
            gradient[start + i * count + row] +=
                4 * dot(residual, own + i * count, (int)count) / (double)width;
    }
    return total / (double)width;
}

/* For each shell of the middle degree, the coupling is contracted with it, then with the highest
 * degree, then with the lowest; the gradient goes back the same way. */
static double triple_misfit(const Refit *refit, const Triple *triple, const double *parameters,
                            double *gradient) {
    const Basis *basis = &refit->layout->basis;
    const Coupling *coupling = &triple->coupling;
    const double *factor[3], *measured = refit->measured + triple->start;
    double *by[3], total = 0, weight = 1.0 / (2 * coupling->degree[2] + 1);
    ptrdiff_t count[3], low_width = 2 * coupling->degree[0] + 1;
    for (int k = 0; k < 3; k++) {
        factor[k] = parameters + first_parameter(basis, coupling->degree[k]);
        by[k] = gradient + first_parameter(basis, coupling->degree[k]);
        count[k] = basis_shell_count(basis, coupling->degree[k]);
    }
    const CouplingTerm *end = coupling->terms + coupling->term_count;
    double coupled[LOW_WIDTH][MAX_SHELLS], by_coupled[LOW_WIDTH][MAX_SHELLS], residual[MAX_SHELLS];
    for (int middle = 0; middle < count[1]; middle++) {
        for (int i = 0; i < low_width; i++)
            memset(coupled[i], 0, (size_t)count[2] * sizeof(double));
        for (const CouplingTerm *term = coupling->terms; term < end; term++)
            add_scaled(coupled[term->component[0]],
                       term->weight * factor[1][term->component[1] * count[1] + middle],
                       factor[2] + term->component[2] * count[2], (int)count[2]);
        for (int high = 0; high < count[2]; high++, measured += count[0]) {
            for (int low = 0; low < count[0]; low++)
                residual[low] = -measured[low];
            for (int i = 0; i < low_width; i++)
                add_scaled(residual, coupled[i][high], factor[0] + i * count[0], (int)count[0]);
            total += weight * dot(residual, residual, (int)count[0]);
            for (int i = 0; i < low_width; i++) {
                by_coupled[i][high] =
                    2 * weight * dot(residual, factor[0] + i * count[0], (int)count[0]);
                add_scaled(by[0] + i * count[0], 2 * weight * coupled[i][high], residual,
                           (int)count[0]);
            }
        }
        for (const CouplingTerm *term = coupling->terms; term < end; term++) {
            ptrdiff_t second = term->component[1] * count[1] + middle,
                      third = term->component[2] * count[2];
            by[1][second] += term->weight *
                             dot(by_coupled[term->component[0]], factor[2] + third, (int)count[2]);
            add_scaled(by[2] + third, term->weight * factor[1][second],
                       by_coupled[term->component[0]], (int)count[2]);
        }
    }
    return total;
}

bool refit_evaluate(void *context, const double *parameters, double *value, double *gradient) {
    const Refit *refit = context;
    const Layout *layout = refit->layout;
    int count = first_parameter(&layout->basis, refit->top + 1), triples = 0;
    while (triples < layout->triple_count &&
           layout->triples[triples].coupling.degree[2] <= refit->top)
        triples++;
    /* Each triple has a gradient of its own, with its misfit after it, so threads do not change the
     * rounding. */
    size_t stride = (size_t)count + 1;
#pragma omp parallel for schedule(dynamic) if (layout->basis.shells > 16)
    for (int index = 0; index < triples; index++) {
        double *own = memset(refit->gradients + index * stride, 0, stride * sizeof *own);
        own[count] = triple_misfit(refit, &layout->triples[index], parameters, own);
    }
    memset(gradient, 0, (size_t)count * sizeof *gradient);
    *value = 0;
    for (int index = 0; index < triples; index++) {
        add_scaled(gradient, 1, refit->gradients + index * stride, count);
        *value += refit->gradients[index * stride + count];
    }
    for (int degree = 1; degree <= refit->top; degree++)
        *value += gram_misfit(refit, degree, parameters, gradient);
    return true;
}

/* Copies features to parameters or, if `to` is given, parameters to it. */
static void convert(const Refit *refit, const double *from, double *to) {
    const Basis *basis = &refit->layout->basis;
    for (int degree = 1; degree <= refit->top; degree++)
        for (int shell = 0, count = basis_shell_count(basis, degree); shell < count; shell++)
            for (int i = 0; i < 2 * degree + 1; i++) {
                int feature = basis_feature(basis, degree, basis->first_shell[degree] + shell) + i;
                double *parameter =
                    &refit->parameters[first_parameter(basis, degree) + i * count + shell];
                if (to)
                    to[feature] = *parameter * refit->sizes[degree];
                else
                    *parameter = from[feature] / refit->sizes[degree];
            }
}

bool refit_degrees(Refit *refit, int top, int steps, double *features) {
    refit->top = top;
    convert(refit, features, NULL);
    bool ok = descend(&(DescentOptions){first_parameter(&refit->layout->basis, top + 1),
                                        refit_evaluate, NULL, refit, steps, 0.01},
                      refit->parameters);
    convert(refit, NULL, features);
    return ok;
}

double refit_misfit(Refit *refit, int top, const double *features) {
    size_t count = (size_t)refit->layout->basis.feature_count;
    double *unused = refit->gradients + count * refit->layout->triple_count, misfit, blank;
    refit->top = top;
    convert(refit, features, NULL);
    refit_evaluate(refit, refit->parameters, &misfit, unused);
    memset(refit->parameters, 0, count * sizeof(double));
    refit_evaluate(refit, refit->parameters, &blank, unused);
    return blank > 0 ? misfit / blank : 0;
}

#include "common/defocus/newton.h"

#include <gsl/gsl_errno.h>
#include <gsl/gsl_linalg.h>
#include <string.h>

enum { UNKNOWNS = FACTOR_EXCESS, DIRECTIONS_TRIED = 8 };

typedef struct {
    double slope[UNKNOWNS], curvature[UNKNOWNS][UNKNOWNS];
    double scatter[UNKNOWNS],
        rings; /* the squared pulls of single rings, in standard errors, and their count */
} Equations;

/* The variance of a coefficient, with its share of the doubt about the place of its whole ring. */
static double variance_with_doubt(const PhaseBin *bin) {
    double doubt =
        fmax(LEAST_RING_DOUBT, RING_DOUBT * square(DOUBT_FREQUENCY / bin_frequency(bin)));
    return bin->variance + square(doubt * bin->depth) * BINS_PER_RING * bin_count(bin) / 2;
}

static void add_bin(Equations *equations, const PhaseBin *bin) {
    double weight = 2 * bin->sine * bin->sure_depth / variance_with_doubt(bin),
           model = bin->level - bin->depth * bin->cosine;
    for (int row = 0; row < UNKNOWNS; row++) {
        equations->slope[row] +=
            weight * (bin->products[FACTOR_EXCESS][row] - model * bin->products[FACTOR_ONE][row]);
        for (int column = 0; column <= row; column++)
            equations->curvature[row][column] +=
                weight * 2 * bin->sine * bin->depth * bin->products[row][column];
    }
}

static Equations equations_of(const Profile *profile) {
    Equations all = {0};
    for (int from = profile->first; from < profile->end; from += BINS_PER_RING) {
        Equations before = all;
        for (int i = from; i < min_int(profile->end, from + BINS_PER_RING); i++)
            if (profile->bins[i].sure_depth > 0 && bin_count(&profile->bins[i]) > 0)
                add_bin(&all, &profile->bins[i]);
        for (int row = 0; row < UNKNOWNS; row++) {
            double curvature = all.curvature[row][row] - before.curvature[row][row];
            all.scatter[row] +=
                curvature > 0 ? square(all.slope[row] - before.slope[row]) / curvature : 0;
        }
        all.rings +=
            all.curvature[FACTOR_ONE][FACTOR_ONE] > before.curvature[FACTOR_ONE][FACTOR_ONE];
    }
    return all;
}

/* Sets the covariance of the first `count` unknowns, and their step. */
static bool solve(const Equations *equations, int count, double covariance[UNKNOWNS][UNKNOWNS],
                  double step[UNKNOWNS]) {
    memcpy(covariance, equations->curvature, sizeof equations->curvature);
    gsl_matrix_view view =
        gsl_matrix_view_array_with_tda(covariance[0], (size_t)count, (size_t)count, UNKNOWNS);
    gsl_set_error_handler_off();
    if (gsl_linalg_cholesky_decomp1(&view.matrix) != 0 ||
        gsl_linalg_cholesky_invert(&view.matrix) != 0)
        return false;
    for (int row = 0; row < count; row++) {
        step[row] = 0;
        for (int column = 0; column < count; column++)
            step[row] += covariance[row][column] * equations->slope[column];
    }
    return true;
}

DefocusStep step_defocus(const Profile *profile, const Defocus *defocus, bool has_free_constant) {
    Equations equations = equations_of(profile);
    double covariance[UNKNOWNS][UNKNOWNS], step[UNKNOWNS], widening = 1;
    for (int row = 0; row < UNKNOWNS; row++)
        widening = fmax(widening, equations.scatter[row] / fmax(1, equations.rings - 1));
    DefocusStep result = {*defocus, .relative_error = INFINITY};
    if (!solve(&equations, UNKNOWNS, covariance, step))
        return result;
    result.offset = step[FACTOR_ONE];
    result.offset_error = sqrt(covariance[FACTOR_ONE][FACTOR_ONE]);
    if (!has_free_constant && !solve(&equations, FACTOR_ONE, covariance, step))
        return result;
    Defocus next = {defocus->mean + step[FACTOR_SQUARED], defocus->along + step[FACTOR_ALONG],
                    defocus->across + step[FACTOR_ACROSS]};
    if (!(astigmatism_of(&next) < next.mean / 2))
        return result;
    result.defocus = next;
    result.relative_error = 0;
    for (int i = 0; i < DIRECTIONS_TRIED; i++) {
        double angle = 2 * M_PI * i / DIRECTIONS_TRIED, direction[3] = {1, cos(angle), sin(angle)},
               variance = 0;
        for (int row = 0; row < 3; row++)
            variance += direction[row] * dot_product(covariance[row], direction);
        result.relative_error =
            fmax(result.relative_error,
                 sqrt(widening * variance) /
                     dot_product((double[]){next.mean, next.along, next.across}, direction));
    }
    return result;
}

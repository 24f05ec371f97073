/* A feature is a shell's average of one harmonic's radial profile p, and shells overlap, so p is
 * solved for. It minimises the squared misfit of the features, each weighted by its shell's area,
 * plus SMOOTHING times the energy of the gradient of p(r) Y. For degree l in n dimensions that
 * energy is the integral of (p'^2 + l (l + n - 2) p^2 / r^2) r^(n - 1). */
#include "common/moments/invert/render.h"

#include "common/core/geometry/spline.h"

#include <gsl/gsl_errno.h>
#include <gsl/gsl_linalg.h>
#include <string.h>

/* Profiles are linear between knots half a spacing apart; shell q covers knots 2q - 2 to 2q + 4. */
enum { SHELL_KNOTS = 2 * SHELL_OVERLAP + 1, KNOTS_BEFORE = SHELL_OVERLAP - 1 };
/* The weight of the gradient's energy against the misfit, in squared shell spacings. */
#define SMOOTHING 0.002

typedef struct {
    const Basis *basis;
    int knots, harmonics;
    double (*response)[SHELL_KNOTS]; /* of each shell to each of its knots */
    double *profiles;                /* [knot][harmonic] */
    double *band, *solution;
} Renderer;

/* The knot below a radius, and how far the radius lies towards the next. */
static int locate(const Renderer *renderer, double radius, double *fraction) {
    double position = fmin(2 * radius / renderer->basis->spacing, renderer->knots - 1);
    int knot = min_int((int)position, renderer->knots - 2);
    *fraction = position - knot;
    return knot;
}

static int first_knot(int shell) {
    return 2 * shell - KNOTS_BEFORE;
}

static void measure_responses(const Renderer *renderer) {
    const Basis *basis = renderer->basis;
    double masses[MAX_SHELLS], fraction;
    shell_masses(basis, masses);
    Box box = box_around_origin(basis->dim, (int)basis->outer_radius);
    FOR_EACH_POINT (pixel, box) {
        double radius = point_norm(pixel);
        int knot = locate(renderer, radius, &fraction), first, end;
        shells_at(basis, radius, &first, &end);
        for (int shell = first; shell < end; shell++) {
            double weight = shell_profile(basis, shell, radius) / masses[shell];
            int place = knot - first_knot(shell);
            if (place < 0 || place + 1 >= SHELL_KNOTS)
                continue; /* on the very edge, where the profile is 0 */
            renderer->response[shell][place] += weight * (1 - fraction);
            renderer->response[shell][place + 1] += weight * fraction;
        }
    }
}

/* The normal equations in GSL's band form: band[k][d] couples knots k and k + d. */
static void build_normal_matrix(const Renderer *renderer, int degree) {
    const Basis *basis = renderer->basis;
    double(*band)[SHELL_KNOTS] = (double(*)[SHELL_KNOTS])renderer->band;
    memset(band, 0, (size_t)renderer->knots * sizeof *band);
    for (int shell = basis->first_shell[degree]; shell < basis->shells; shell++)
        for (int i = max_int(0, -first_knot(shell)); i < SHELL_KNOTS; i++)
            for (int j = i; j < SHELL_KNOTS; j++)
                band[first_knot(shell) + i][j - i] += square(shell_scale(basis, shell)) *
                                                      renderer->response[shell][i] *
                                                      renderer->response[shell][j];
    for (int knot = 0; knot < renderer->knots; knot++) {
        double radius = fmax(0.1, knot / 2.0); /* in spacings */
        band[knot][0] +=
            SMOOTHING / 2 * pow(radius, basis->dim - 3) * degree * (degree + basis->dim - 2);
        if (knot + 1 == renderer->knots)
            break;
        double stiffness = 2 * SMOOTHING * pow(knot / 2.0 + 0.25, basis->dim - 1);
        band[knot][0] += stiffness;
        band[knot + 1][0] += stiffness;
        band[knot][1] -= stiffness;
    }
}

static bool solve_degree(const Renderer *renderer, const double *features, int degree) {
    const Basis *basis = renderer->basis;
    size_t knots = (size_t)renderer->knots;
    gsl_matrix_view band =
        gsl_matrix_view_array(renderer->band, knots, knots < SHELL_KNOTS ? knots : SHELL_KNOTS);
    gsl_vector_view solution = gsl_vector_view_array(renderer->solution, knots);
    band.matrix.tda = SHELL_KNOTS;
    build_normal_matrix(renderer, degree);
    gsl_set_error_handler_off();
    bool ok = !gsl_linalg_cholesky_band_decomp(&band.matrix);
    for (int component = 0; component < basis_width(basis, degree) && ok; component++) {
        gsl_vector_set_zero(&solution.vector);
        for (int shell = basis->first_shell[degree]; shell < basis->shells; shell++)
            for (int i = max_int(0, -first_knot(shell)); i < SHELL_KNOTS; i++)
                renderer->solution[first_knot(shell) + i] +=
                    square(shell_scale(basis, shell)) * renderer->response[shell][i] *
                    features[basis_feature(basis, degree, shell) + component];
        ok = !gsl_linalg_cholesky_band_svx(&band.matrix, &solution.vector);
        for (size_t knot = 0; knot < knots; knot++)
            renderer->profiles[knot * renderer->harmonics + harmonic_offset(basis->dim, degree) +
                               component] = renderer->solution[knot];
    }
    return ok || FAIL("the radial profile of degree %d cannot be solved for", degree);
}

static void paint_pixels(const Renderer *renderer, Grid *signal) {
    Box box = grid_centred_box(signal);
    double harmonics[2 * MAX_BANDLIMIT_2D + 1], fraction;
    FOR_EACH_POINT (pixel, box) {
        const double *inner =
            renderer->profiles +
            (size_t)locate(renderer, point_norm(pixel), &fraction) * renderer->harmonics;
        const double *outer = inner + renderer->harmonics;
        harmonics_at_pixel(signal->dim, renderer->basis->top_degree, pixel, harmonics);
        double value = 0;
#pragma omp simd reduction(+ : value)
        for (int i = 0; i < renderer->harmonics; i++)
            value += harmonics[i] * (inner[i] + fraction * (outer[i] - inner[i]));
        signal->values[box_index(&box, pixel)] = (float)value;
    }
}

bool render_signal(const Basis *basis, const double *features, double radius, Pool *pool,
                   Grid *signal) {
    Pool scratch = {0};
    Renderer renderer = {.basis = basis,
                         .knots = first_knot(basis->shells - 1) + SHELL_KNOTS,
                         .harmonics = harmonic_count(basis->dim, basis->top_degree)};
    renderer.response = pool_alloc(&scratch, (size_t)basis->shells, sizeof *renderer.response);
    renderer.profiles = POOL_NEW(&scratch, double, (renderer.knots * renderer.harmonics));
    renderer.band = POOL_NEW(&scratch, double, (renderer.knots * SHELL_KNOTS));
    renderer.solution = POOL_NEW(&scratch, double, renderer.knots);
    bool ok = !scratch.failed && grid_new_cube(signal, pool, basis->dim, signal_side(radius));
    if (ok)
        measure_responses(&renderer);
    for (int degree = 0; degree <= basis->top_degree && ok; degree++)
        ok = solve_degree(&renderer, features, degree);
    if (ok)
        paint_pixels(&renderer, signal);
    pool_free(&scratch);
    return ok;
}

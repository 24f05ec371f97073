#include "common/compare/align.h"

#include <gsl/gsl_integration.h>
#include <gsl/gsl_multimin.h>
#include <string.h>

enum { STARTS_3D = 3000, STARTS_PER_DEGREE_2D = 8, POLISHED = 8, MAX_SIMPLEX_STEPS = 400 };
#define ANGLE_TOLERANCE 1e-6

/* The correlation is the sum over nodes n of pull[n] . harmonics(rotation n), with nodes that
 * integrate products of two harmonics exactly. */
typedef struct {
    const Basis *basis;
    int node_count, harmonics;
    double (*nodes)[3], *weights;
    double *pulls; /* [node][harmonic] */
    Rotation start;
} Search;

static bool place_nodes(Search *search, Pool *pool) {
    int top = search->basis->top_degree, columns = 2 * top + 1,
        rows = search->basis->dim == 3 ? top + 1 : 1;
    search->node_count = rows * columns;
    search->nodes = pool_alloc(pool, (size_t)search->node_count, sizeof *search->nodes);
    search->weights = POOL_NEW(pool, double, search->node_count);
    search->pulls = POOL_NEW(pool, double, search->node_count * search->harmonics);
    gsl_integration_glfixed_table *table =
        pool->failed ? NULL : gsl_integration_glfixed_table_alloc((size_t)rows);
    if (!table)
        return FAIL("out of memory for the alignment");
    for (int node = 0; node < search->node_count; node++) {
        double *point = search->nodes[node], azimuth = 2 * M_PI * (node % columns) / columns;
        gsl_integration_glfixed_point(-1, 1, (size_t)(node / columns), &point[2],
                                      &search->weights[node], table);
        point[0] = sqrt(1 - square(point[2])) * cos(azimuth);
        point[1] = sqrt(1 - square(point[2])) * sin(azimuth);
        search->weights[node] /= 2 * columns;
    }
    gsl_integration_glfixed_table_free(table);
    return true;
}

/* Degree 0 is left out: no rotation changes it, and it would only cost precision. */
static void build_pulls(const Search *search, const double *reference, const double *signal) {
    const Basis *basis = search->basis;
    double harmonics[2 * MAX_BANDLIMIT_2D + 1];
    for (int node = 0; node < search->node_count; node++) {
        harmonics_at(basis->dim, basis->top_degree, search->nodes[node], harmonics);
        for (int degree = 1; degree <= basis->top_degree; degree++) {
            int offset = harmonic_offset(basis->dim, degree), width = basis_width(basis, degree);
            for (int shell = basis->first_shell[degree]; shell < basis->shells; shell++) {
                int feature = basis_feature(basis, degree, shell);
                double value = 0;
                for (int i = 0; i < width; i++)
                    value += signal[feature + i] * harmonics[offset + i];
                value *= search->weights[node] * square(shell_scale(basis, shell));
                for (int i = 0; i < width; i++)
                    search->pulls[node * search->harmonics + offset + i] +=
                        value * reference[feature + i];
            }
        }
    }
}

/* If `by_degree` is given, each degree's part is added to it. */
static double correlation(const Search *search, const Rotation *rotation, double *by_degree) {
    const Basis *basis = search->basis;
    double harmonics[2 * MAX_BANDLIMIT_2D + 1], turned[3], total = 0;
    for (int node = 0; node < search->node_count; node++) {
        const double *pull = search->pulls + (size_t)node * search->harmonics;
        rotation_apply(rotation, search->nodes[node], turned);
        harmonics_at(basis->dim, basis->top_degree, turned, harmonics);
#pragma omp simd reduction(+ : total)
        for (int i = 0; i < search->harmonics; i++)
            total += pull[i] * harmonics[i];
        for (int degree = 1; degree <= basis->top_degree && by_degree; degree++)
            for (int i = harmonic_offset(basis->dim, degree);
                 i < harmonic_offset(basis->dim, degree + 1); i++)
                by_degree[degree] += pull[i] * harmonics[i];
    }
    return total;
}

static Rotation turned_start(const Search *search, const gsl_vector *angles) {
    double vector[3] = {0};
    for (size_t i = 0; i < angles->size; i++)
        vector[2 - i] = gsl_vector_get(angles, i);
    Rotation turn = rotation_from_vector(vector);
    return rotation_product(&turn, &search->start);
}

static double cost(const gsl_vector *angles, void *context) {
    Rotation rotation = turned_start(context, angles);
    return -correlation(context, &rotation, NULL);
}

/* Climbs from search->start to the nearest peak and gives its height. */
static double polish(Search *search, gsl_multimin_fminimizer *simplex, Rotation *peak) {
    size_t size = simplex->x->size;
    double step = 0.5 / (search->basis->top_degree + 1), zeros[3] = {0},
           steps[3] = {step, step, step};
    gsl_vector_view origin = gsl_vector_view_array(zeros, size),
                    first_steps = gsl_vector_view_array(steps, size);
    gsl_multimin_function function = {cost, size, search};
    gsl_multimin_fminimizer_set(simplex, &function, &origin.vector, &first_steps.vector);
    for (int count = 0; count < MAX_SIMPLEX_STEPS && simplex->size > ANGLE_TOLERANCE; count++)
        if (gsl_multimin_fminimizer_iterate(simplex))
            break;
    *peak = turned_start(search, simplex->x);
    return correlation(search, peak, NULL);
}

static bool find_rotation(Search *search, Pool *pool, Rotation *best) {
    int dim = search->basis->dim,
        starts = dim == 3 ? STARTS_3D : STARTS_PER_DEGREE_2D * (search->basis->top_degree + 1);
    double *scores = POOL_NEW(pool, double, starts), best_score = -INFINITY;
    gsl_multimin_fminimizer *simplex =
        scores ? gsl_multimin_fminimizer_alloc(gsl_multimin_fminimizer_nmsimplex2, dim == 3 ? 3 : 1)
               : NULL;
    if (!simplex)
        return FAIL("out of memory for the alignment");
#pragma omp parallel for
    for (int index = 0; index < starts; index++) {
        Rotation rotation = rotation_spread(dim, index, starts);
        scores[index] = correlation(search, &rotation, NULL);
    }
    *best = rotation_identity();
    for (int round = 0; round < POLISHED; round++) {
        int top = 0;
        for (int index = 1; index < starts; index++)
            top = scores[index] > scores[top] ? index : top;
        scores[top] = -INFINITY;
        search->start = rotation_spread(dim, top, starts);
        Rotation peak;
        double score = polish(search, simplex, &peak);
        if (score > best_score) {
            best_score = score;
            *best = peak;
        }
    }
    gsl_multimin_fminimizer_free(simplex);
    return true;
}

static void measure_misfit(const Search *search, const double *reference, const double *signal,
                           Alignment *alignment) {
    const Basis *basis = search->basis;
    double shared[MAX_BANDLIMIT_2D + 1] = {0};
    correlation(search, &alignment->rotation, shared);
    for (int degree = 0; degree <= basis->top_degree; degree++) {
        double power = 0, both = 0;
        for (int shell = basis->first_shell[degree]; shell < basis->shells; shell++)
            for (int i = 0, j = basis_feature(basis, degree, shell); i < basis_width(basis, degree);
                 i++, j++) {
                double area = square(shell_scale(basis, shell));
                power += area * square(reference[j]);
                both += area * (degree ? square(reference[j]) + square(signal[j])
                                       : square(reference[j] - signal[j]));
            }
        alignment->power[degree] = power;
        alignment->misfit[degree] = fmax(0, both - 2 * shared[degree]);
    }
}

bool align_features(const Basis *basis, const double *reference, const double *signal,
                    Alignment *alignment) {
    gsl_set_error_handler_off();
    Pool pool = {0};
    Search search = {.basis = basis, .harmonics = harmonic_count(basis->dim, basis->top_degree)};
    bool ok = place_nodes(&search, &pool);
    if (ok)
        build_pulls(&search, reference, signal);
    ok = ok && find_rotation(&search, &pool, &alignment->rotation);
    if (ok)
        measure_misfit(&search, reference, signal, alignment);
    pool_free(&pool);
    return ok;
}

void mirror_features(const Basis *basis, double *features) {
    for (int degree = 0; degree <= basis->top_degree; degree++)
        for (int shell = basis->first_shell[degree]; shell < basis->shells; shell++)
            for (int i = 0; i < basis_width(basis, degree); i++)
                if (harmonic_symmetry(basis->dim, degree, i) & 1)
                    features[basis_feature(basis, degree, shell) + i] *= -1;
}

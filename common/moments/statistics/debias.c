#include "common/moments/statistics/debias.h"

#include "common/moments/harmonics/layout.h"
#include "common/moments/statistics/covariance.h"

#include <stdlib.h>

typedef struct {
    const Layout *layout;
    const Covariance *covariance;
    double variance;
    double *sums;
} Noise;

static double mean_sum(const Noise *noise, int feature) {
    return noise->sums[noise->layout->order_start[1] + feature];
}

static double noise_between(const Noise *noise, int feature, int other) {
    return noise->variance * covariance_of(noise->covariance, feature, other);
}

/* The imaginary part of a ring's noise term is 0: cosines and sines differ in parity. */
static void debias_gram(const Noise *noise, int degree) {
    const Basis *basis = &noise->layout->basis;
    for (int row = basis->first_shell[degree]; row < basis->shells; row++)
        for (int shell = basis->first_shell[degree]; shell < basis->shells; shell++)
            for (int i = 0; i < basis_width(basis, degree) && abs(row - shell) < SHELL_OVERLAP; i++)
                noise->sums[layout_gram(noise->layout, degree, row, shell)] -=
                    noise->sums[0] * noise_between(noise, basis_feature(basis, degree, row) + i,
                                                   basis_feature(basis, degree, shell) + i);
}

static void debias_ring(const Noise *noise, int ring) {
    const Basis *basis = &noise->layout->basis;
    int top = shell_top_degree(basis, ring);
    double *entry = noise->sums + noise->layout->ring_start[ring];
    for (int m1 = 0; 2 * m1 <= top; m1++)
        for (int m2 = m1; m1 + m2 <= top; m2++, entry += 2)
            /* z1 z2 conj(z3) has eight real monomials; a set bit picks an imaginary part. */
            for (int parts = 0; parts < 8; parts++) {
                int i = parts & 1, j = parts >> 1 & 1, k = parts >> 2;
                if ((i && !m1) || (j && !m2) || (k && !(m1 + m2)))
                    continue;
                int a = basis_feature(basis, m1, ring) + i, b = basis_feature(basis, m2, ring) + j;
                int c = basis_feature(basis, m1 + m2, ring) + k;
                int power_of_i = (i + j + 3 * k) % 4;
                entry[power_of_i % 2] -=
                    (power_of_i < 2 ? 1 : -1) * (mean_sum(noise, a) * noise_between(noise, b, c) +
                                                 mean_sum(noise, b) * noise_between(noise, a, c) +
                                                 mean_sum(noise, c) * noise_between(noise, a, b));
            }
}

/* The term in which factor `lone` gives its mean and the other two, on `shell`, their noise. */
static void debias_triple_pair(const Noise *noise, const Triple *triple, int lone, int shell[3]) {
    const Basis *basis = &noise->layout->basis;
    const Coupling *coupling = &triple->coupling;
    int a = (lone + 1) % 3, b = (lone + 2) % 3, degree = coupling->degree[lone];
    int first_a = basis_feature(basis, coupling->degree[a], shell[a]);
    int first_b = basis_feature(basis, coupling->degree[b], shell[b]);
    double contracted[2 * MAX_BANDLIMIT_3D + 1] = {0};
    for (int k = 0; k < coupling->term_count; k++) {
        const CouplingTerm *term = &coupling->terms[k];
        contracted[term->component[lone]] +=
            term->weight *
            noise_between(noise, first_a + term->component[a], first_b + term->component[b]);
    }
    for (shell[lone] = basis->first_shell[degree]; shell[lone] < basis->shells; shell[lone]++)
        for (int i = 0; i < basis_width(basis, degree); i++)
            noise->sums[layout_triple_entry(noise->layout, triple, shell)] -=
                contracted[i] * mean_sum(noise, basis_feature(basis, degree, shell[lone]) + i);
}

static void debias_triple(const Noise *noise, const Triple *triple) {
    for (int lone = 0; lone < 3; lone++) {
        Box pairs = layout_triple_shells(noise->layout, triple);
        pairs.size[lone] = 1;
        FOR_EACH_POINT (shell, pairs)
            if (abs(shell[(lone + 1) % 3] - shell[(lone + 2) % 3]) < SHELL_OVERLAP)
                debias_triple_pair(noise, triple, lone, (int[]){shell[0], shell[1], shell[2]});
    }
}

bool debias_harmonics(Debiaser *debiaser, double sigma, double *sums) {
    const Layout *layout = debiaser->plan->layout;
    if (sigma == 0)
        return true;
    const Basis *basis = &layout->basis;
    if (!debiaser->covariance)
        debiaser->covariance = covariance_new(debiaser->pool, basis);
    if (!debiaser->covariance)
        return false;
    Noise noise = {layout, debiaser->covariance, square(sigma), sums};
    for (int degree = 0; degree <= basis->top_degree; degree++)
        debias_gram(&noise, degree);
    for (int ring = 0; ring < basis->shells && basis->dim == 2; ring++)
        debias_ring(&noise, ring);
    for (int index = 0; index < layout->triple_count; index++)
        debias_triple(&noise, &layout->triples[index]);
    return true;
}

#include "common/moments/invert/phases.h"

enum { MAX_SWEEPS = 30 };
#define SCORE_TOLERANCE 1e-9

static double complex *term(const PhaseProblem *problem, int m1, int m2) {
    return &problem->terms[min_int(m1, m2) * (problem->top + 1) + max_int(m1, m2)];
}

void phases_add_ring(PhaseProblem *problem, const Layout *layout, const double *moments, int ring,
                     const double complex *z, double weight) {
    int top = shell_top_degree(&layout->basis, ring);
    for (int m1 = 1; 2 * m1 <= top; m1++)
        for (int m2 = m1; m1 + m2 <= top; m2++)
            *term(problem, m1, m2) += weight * layout_ring_value(layout, moments, ring, m1, m2) *
                                      conj(z[m1] * z[m2]) * z[m1 + m2];
}

static double complex pull_from_below(const PhaseProblem *problem, const double complex *phases,
                                      int m) {
    double complex pull = 0;
    for (int j = 1; 2 * j <= m; j++)
        pull += conj(*term(problem, j, m - j)) * phases[j] * phases[m - j];
    return pull;
}

void phases_march(const PhaseProblem *problem, int first, double complex *phases) {
    for (int m = first; m <= problem->top; m++)
        phases[m] = unit_phase(pull_from_below(problem, phases, m));
}

double phases_polish(const PhaseProblem *problem, double complex *phases) {
    double score = 0, previous = -INFINITY;
    for (int sweep = 0; sweep < MAX_SWEEPS && fabs(score - previous) > SCORE_TOLERANCE * score;
         sweep++) {
        previous = score;
        score = 0;
        for (int m = 1; m <= problem->top; m++) {
            double complex below = pull_from_below(problem, phases, m), above = 0;
            for (int k = 1; m + k <= problem->top; k++)
                above += (k == m ? 2 : 1) * *term(problem, m, k) * conj(phases[k]) * phases[m + k];
            phases[m] = unit_phase(below + above);
            score += creal(below * conj(phases[m]));
        }
    }
    return score;
}

double complex ring_coefficient(const Basis *basis, const double *features, int ring, int m) {
    if (ring < basis->first_shell[m])
        return 0;
    const double *z = features + basis_feature(basis, m, ring);
    return m ? z[0] + I * z[1] : z[0];
}

void set_ring_coefficient(const Basis *basis, double *features, int ring, int m, double complex z) {
    if (ring < basis->first_shell[m])
        return;
    features[basis_feature(basis, m, ring)] = creal(z);
    if (m)
        features[basis_feature(basis, m, ring) + 1] = cimag(z);
}

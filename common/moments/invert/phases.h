/* Phases from a bispectrum: numbers of modulus 1, u[1..top] that make the score, the sum over m1 <=
 * m2 of Re(conj(term[m1][m2]) u[m1] u[m2] conj(u[m1 + m2])), large. */
#pragma once
#include "common/moments/harmonics/layout.h"

typedef struct {
    int top;
    double complex *terms; /* [m1][m2], in rows of top + 1 */
} PhaseProblem;

/* Adds a ring's bispectrum, weighted by its estimated coefficients z[0..] and by `weight`. The
 * phases that the problem then finds are those that z still lacks. */
void phases_add_ring(PhaseProblem *problem, const Layout *layout, const double *moments, int ring,
                     const double complex *z, double weight);
/* Sets the phases from `first` upwards, each from the lower ones. */
void phases_march(const PhaseProblem *problem, int first, double complex *phases);
/* Improves each phase in turn, given all the others, and gives the score. */
double phases_polish(const PhaseProblem *problem, double complex *phases);

static inline double complex unit_phase(double complex z) {
    return z == 0 ? 1 : z / cabs(z);
}

/* A ring's coefficient of degree m among the features. */
double complex ring_coefficient(const Basis *basis, const double *features, int ring, int m);
void set_ring_coefficient(const Basis *basis, double *features, int ring, int m, double complex z);

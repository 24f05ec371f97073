#include "common/core/geometry/coupling.h"

#include <complex.h>
#include <gsl/gsl_sf_coupling.h>
#include <math.h>
#include <stdlib.h>

/* The share of the complex harmonic of order m in the real harmonic of order `order`. */
static double complex share(int order, int m) {
    if (order == 0)
        return m == 0;
    double condon_shortley = m > 0 && m % 2 ? -1 : 1;
    return condon_shortley * M_SQRT1_2 * (order > 0 ? 1 : m > 0 ? -I : I);
}

/* Wigner's 3j symbol in the real basis: real or, for an odd sum of degrees, imaginary. */
static double real_3j(const int degree[3], const int order[3]) {
    double complex sum = 0;
    for (int signs = 0; signs < 8; signs++) {
        int m[3];
        double complex factor = 1;
        for (int k = 0; k < 3; k++) {
            bool flipped = signs >> k & 1;
            m[k] = flipped ? -order[k] : order[k];
            factor *= flipped && order[k] == 0 ? 0 : share(order[k], m[k]);
        }
        if (m[0] + m[1] + m[2] == 0 && factor != 0)
            sum += factor * gsl_sf_coupling_3j(2 * degree[0], 2 * degree[1], 2 * degree[2],
                                               2 * m[0], 2 * m[1], 2 * m[2]);
    }
    return creal(sum) + cimag(sum);
}

bool coupling_make(Coupling *coupling, Pool *pool, const int degree[3]) {
    /* Two orders leave the third at most two values. */
    int most_terms = 2 * (2 * degree[0] + 1) * (2 * degree[1] + 1);
    *coupling = (Coupling){.degree = {degree[0], degree[1], degree[2]},
                           .terms = POOL_NEW(pool, CouplingTerm, most_terms)};
    if (!coupling->terms)
        return false;
    for (int a = -degree[0]; a <= degree[0]; a++)
        for (int b = -degree[1]; b <= degree[1]; b++)
            for (int c = -degree[2]; c <= degree[2]; c++) {
                if (abs(c) != abs(a + b) && abs(c) != abs(a - b))
                    continue;
                double weight = real_3j(degree, (int[]){a, b, c});
                if (fabs(weight) > 1e-12)
                    coupling->terms[coupling->term_count++] =
                        (CouplingTerm){{a + degree[0], b + degree[1], c + degree[2]}, weight};
            }
    return true;
}

/* The rotation invariant of three vectors of real spherical harmonic coefficients. */
#pragma once
#include "common/core/base/pool.h"

typedef struct {
    int component[3];
    double weight;
} CouplingTerm;

/* The invariant is the sum of weight * a[component[0]] * b[component[1]] * c[component[2]].
 * It changes sign in a mirror when the sum of the degrees is odd. */
typedef struct {
    int degree[3];
    int term_count;
    CouplingTerm *terms;
} Coupling;

MUST_CHECK bool coupling_make(Coupling *coupling, Pool *pool, const int degree[3]);

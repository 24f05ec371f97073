/* Where each entry lies in a vector of ring or shell sums; orb(5) defines the entries.
 * Entry 0 is D. Then come order 1 (every feature), order 2 and order 3. */
#pragma once
#include "common/core/geometry/coupling.h"
#include "common/core/setup/setup.h"
#include "common/moments/harmonics/basis.h"

#include <complex.h>

/* In 3-D, the lowest of the three degrees in a bispectrum entry is at most this. */
enum { MAX_LOWEST_DEGREE = 3 };

typedef struct {
    Coupling coupling;
    size_t start;
} Triple;

typedef struct Layout {
    Basis basis;
    size_t order_start[5]; /* by order, 0 to 3, and the total */
    size_t gram_start[MAX_BANDLIMIT_2D + 1];
    size_t ring_start[MAX_SHELLS]; /* 2-D bispectra */
    int triple_count;              /* 3-D bispectra */
    Triple *triples;
} Layout;

/* NULL when there would be too many entries. The pool owns the result. */
Layout *layout_new(Pool *pool, const Setup *setup);

static inline size_t layout_size(const Layout *layout) {
    return layout->order_start[4];
}

static inline size_t layout_gram(const Layout *layout, int degree, int row_shell, int shell) {
    const Basis *basis = &layout->basis;
    int first = basis->first_shell[degree];
    return layout->gram_start[degree] +
           (size_t)(row_shell - first) * basis_shell_count(basis, degree) + (shell - first);
}

/* The real part of z[m1] z[m2] conj(z[m1 + m2]), m1 <= m2. The imaginary part follows it. */
static inline size_t layout_ring_entry(const Layout *layout, int ring, int top, int m1, int m2) {
    return layout->ring_start[ring] + 2 * (size_t)(m1 * (top + 2 - m1) + m2 - m1);
}

static inline size_t layout_triple_entry(const Layout *layout, const Triple *triple,
                                         const int shell[3]) {
    static const int slowest_first[] = {1, 2, 0};
    size_t index = 0;
    for (int k = 0; k < 3; k++) {
        int factor = slowest_first[k], degree = triple->coupling.degree[factor];
        index = index * basis_shell_count(&layout->basis, degree) +
                (shell[factor] - layout->basis.first_shell[degree]);
    }
    return triple->start + index;
}

/* The shells that each of a triple's three factors runs over. */
Box layout_triple_shells(const Layout *layout, const Triple *triple);
/* The Hermitian (in 3-D, symmetric) matrix entry that order 2 holds as real plus imaginary part. */
double complex layout_gram_value(const Layout *layout, const double *entries, int degree, int row,
                                 int column);
/* z[m1] z[m2] conj(z[m1 + m2]) of a ring, for m1 and m2 in either order. */
double complex layout_ring_value(const Layout *layout, const double *entries, int ring, int m1,
                                 int m2);
/* The mean square of the signal on one shell. */
double layout_shell_power(const Layout *layout, const double *moments, int shell);
/* The mean square, over the shells' volume, of the signal that the moments describe. */
double layout_mean_square(const Layout *layout, const double *moments);

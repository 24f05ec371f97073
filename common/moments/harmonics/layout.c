#include "common/moments/harmonics/layout.h"

static size_t place_rings(Layout *layout, size_t next) {
    for (int ring = 0; ring < layout->basis.shells; ring++) {
        int top = shell_top_degree(&layout->basis, ring), end = top / 2 + 1;
        layout->ring_start[ring] = next;
        next = layout_ring_entry(layout, ring, top, end, end);
    }
    return next;
}

static size_t place_triples(Layout *layout, Pool *pool, size_t next) {
    int top = layout->basis.top_degree;
    layout->triples = POOL_NEW(pool, Triple, top * MAX_LOWEST_DEGREE * (MAX_LOWEST_DEGREE + 1));
    for (int high = 1; high <= top; high++)
        for (int low = 1; low <= MAX_LOWEST_DEGREE; low++)
            for (int middle = max_int(low, high - low); middle <= high && !pool->failed; middle++) {
                Triple *triple = &layout->triples[layout->triple_count++];
                triple->start = next;
                if (coupling_make(&triple->coupling, pool, (int[]){low, middle, high}))
                    next += volume_of(layout_triple_shells(layout, triple).size);
            }
    return next;
}

Layout *layout_new(Pool *pool, const Setup *setup) {
    Layout *layout = POOL_NEW(pool, Layout, 1);
    if (!layout)
        return NULL;
    Basis *basis = &layout->basis;
    basis_init(basis, setup->dim, inner_radius(setup), setup->shells, setup->bandlimit);
    layout->order_start[1] = 1;
    size_t next = layout->order_start[2] = 1 + (size_t)basis->feature_count;
    for (int degree = 0; degree <= basis->top_degree; degree++) {
        layout->gram_start[degree] = next;
        next += (size_t)basis_shell_count(basis, degree) * basis_shell_count(basis, degree);
    }
    layout->order_start[3] = next;
    next = setup->dim == 2 ? place_rings(layout, next) : place_triples(layout, pool, next);
    layout->order_start[4] = next;
    if (next > MAX_SUMS) {
        failure_set("%d rings or shells with band limit %d make %zu sums; the limit is %d",
                    setup->shells, setup->bandlimit, next, MAX_SUMS);
        return NULL;
    }
    return pool->failed ? NULL : layout;
}

Box layout_triple_shells(const Layout *layout, const Triple *triple) {
    Box shells;
    for (int k = 0; k < 3; k++) {
        shells.lo[k] = layout->basis.first_shell[triple->coupling.degree[k]];
        shells.size[k] = layout->basis.shells - shells.lo[k];
    }
    return shells;
}

double complex layout_gram_value(const Layout *layout, const double *entries, int degree, int row,
                                 int column) {
    double upper = entries[layout_gram(layout, degree, row, column)];
    double lower = entries[layout_gram(layout, degree, column, row)];
    return (upper + lower) / 2 + I * (upper - lower) / 2;
}

double complex layout_ring_value(const Layout *layout, const double *entries, int ring, int m1,
                                 int m2) {
    int top = shell_top_degree(&layout->basis, ring);
    size_t entry = layout_ring_entry(layout, ring, top, min_int(m1, m2), max_int(m1, m2));
    return entries[entry] + I * entries[entry + 1];
}

double layout_shell_power(const Layout *layout, const double *moments, int shell) {
    double power = 0;
    for (int degree = 0; degree <= shell_top_degree(&layout->basis, shell); degree++)
        power += moments[layout_gram(layout, degree, shell, shell)];
    return power;
}

double layout_mean_square(const Layout *layout, const double *moments) {
    const Basis *basis = &layout->basis;
    double power = 0, volume = 0;
    for (int shell = 0; shell < basis->shells; shell++) {
        double area = square(shell_scale(basis, shell));
        volume += area;
        power += area * layout_shell_power(layout, moments, shell);
    }
    return fabs(power) / volume;
}

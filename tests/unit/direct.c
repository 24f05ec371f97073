#include "tests/unit/direct.h"

#include <stdlib.h>

DirectStencils direct_stencils(Pool *pool, const Basis *basis) {
    Box box = box_around_origin(basis->dim, (int)basis->outer_radius);
    size_t pixels = volume_of(box.size);
    double *values = POOL_NEW(pool, double, pixels * basis->feature_count);
    if (!values)
        abort();
    double harmonics[2 * MAX_BANDLIMIT_2D + 1];
    for (int shell = 0; shell < basis->shells; shell++) {
        double mass = 0;
        FOR_EACH_POINT (x, box)
            mass += shell_profile(basis, shell, point_norm(x));
        FOR_EACH_POINT (x, box) {
            harmonics_at_pixel(basis->dim, basis->top_degree, x, harmonics);
            for (int degree = 0; degree <= shell_top_degree(basis, shell); degree++)
                for (int i = 0; i < basis_width(basis, degree); i++)
                    values[(basis_feature(basis, degree, shell) + i) * pixels +
                           box_index(&box, x)] = shell_profile(basis, shell, point_norm(x)) / mass *
                                                 harmonics[harmonic_offset(basis->dim, degree) + i];
        }
    }
    return (DirectStencils){box, values};
}

double pixel_at(const Patches *patch, const int t[3], const int offset[3], bool periodic) {
    Box box = box_of_size(patch->size);
    int x[3];
    for (int axis = 0; axis < 3; axis++)
        x[axis] = periodic ? wrap(t[axis] + offset[axis], box.size[axis]) : t[axis] + offset[axis];
    return box_holds(&box, x) ? patch->values[box_index(&box, x)] : 0;
}

double direct_anchor(const Anchor *anchor, const Patches *patch, const int t[3]) {
    double sum = 0;
    for (int tuple = 0; tuple < anchor->tuple_count; tuple++) {
        double product = 1;
        for (int k = 0; k < anchor->arity; k++)
            product *= pixel_at(patch, t, anchor->tuples[tuple].pixel[k], false);
        sum += product;
    }
    return sum / anchor->tuple_count;
}

static double complex ring_value(const Basis *basis, const double *features, int m, int ring) {
    const double *z = features + basis_feature(basis, m, ring);
    return m ? z[0] + I * z[1] : z[0];
}

static double gram_entry(const Basis *basis, const double *features, int degree, int a, int b) {
    if (basis->dim == 2) {
        double complex product =
            ring_value(basis, features, degree, a) * conj(ring_value(basis, features, degree, b));
        return creal(product) + cimag(product);
    }
    double sum = 0;
    for (int i = 0; i < 2 * degree + 1; i++)
        sum += features[basis_feature(basis, degree, a) + i] *
               features[basis_feature(basis, degree, b) + i];
    return sum;
}

static double triple_entry(const Basis *basis, const double *features, const Coupling *coupling,
                           const int shell[3]) {
    double sum = 0;
    for (const CouplingTerm *term = coupling->terms; term < coupling->terms + coupling->term_count;
         term++) {
        double product = term->weight;
        for (int k = 0; k < 3; k++)
            product *=
                features[basis_feature(basis, coupling->degree[k], shell[k]) + term->component[k]];
        sum += product;
    }
    return sum;
}

void direct_entries(const Layout *layout, const double *features, double weight, double *sums) {
    const Basis *basis = &layout->basis;
    *sums++ += weight;
    for (int j = 0; j < basis->feature_count; j++)
        *sums++ += weight * features[j];
    for (int degree = 0; degree <= basis->top_degree; degree++)
        for (int a = basis->first_shell[degree]; a < basis->shells; a++)
            for (int b = basis->first_shell[degree]; b < basis->shells; b++)
                *sums++ += weight * gram_entry(basis, features, degree, a, b);
    for (int ring = 0; ring < basis->shells && basis->dim == 2; ring++)
        for (int m1 = 0, top = shell_top_degree(basis, ring); m1 <= top; m1++)
            for (int m2 = m1; m1 + m2 <= top; m2++) {
                double complex product = ring_value(basis, features, m1, ring) *
                                         ring_value(basis, features, m2, ring) *
                                         conj(ring_value(basis, features, m1 + m2, ring));
                *sums++ += weight * creal(product);
                *sums++ += weight * cimag(product);
            }
    for (int index = 0; index < layout->triple_count; index++) {
        const Coupling *coupling = &layout->triples[index].coupling;
        for (int b = basis->first_shell[coupling->degree[1]]; b < basis->shells; b++)
            for (int c = basis->first_shell[coupling->degree[2]]; c < basis->shells; c++)
                for (int a = basis->first_shell[coupling->degree[0]]; a < basis->shells; a++)
                    *sums++ += weight * triple_entry(basis, features, coupling, (int[]){a, b, c});
    }
}

void direct_sums(const Layout *layout, const Anchor *anchor, const DirectStencils *stencils,
                 const Patches *patches, Box window, double *features, double *sums) {
    size_t pixels = volume_of(stencils->box.size);
    for (int64_t index = 0; index < patches->span.count; index++) {
        Patches patch = patches_slice(patches, index, 1);
        FOR_EACH_POINT (t, window) {
            for (int j = 0; j < layout->basis.feature_count; j++)
                features[j] = 0;
            FOR_EACH_POINT (x, stencils->box) {
                const double *stencil = stencils->values + box_index(&stencils->box, x);
                double value = pixel_at(&patch, t, x, true);
                for (int j = 0; j < layout->basis.feature_count; j++)
                    features[j] += stencil[j * pixels] * value;
            }
            direct_entries(layout, features, direct_anchor(anchor, &patch, t), sums);
        }
    }
}

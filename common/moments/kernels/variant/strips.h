/* Arithmetic on strips, and the routines that the files of the moments' kernels share. */
#pragma once
#include "common/core/kernels/variant/vector.h"
#include "common/moments/kernels/moment_kernels.h"

/* Vector v of a strip's translations on the canvas, displaced by `offset`. */
#define ON_CANVAS(canvas, translations, v, offset)                                                 \
    (*(LooseVector *)((canvas) + (translations)->run[(v) / RUN_VECTORS] +                          \
                      (ptrdiff_t)((v) % RUN_VECTORS) * LANES + (offset)))

INLINE void strip_prefetch(const Strip *strip) {
    UNROLLED
    for (int lane = 0; lane < STRIP; lane += RUN)
        __builtin_prefetch(&strip->lane[lane]);
}

INLINE void strip_multiply(Strip *product, const Strip *a, const Strip *b) {
    FOR_EACH_VECTOR (v)
        AT(*product, v) = AT(*a, v) * AT(*b, v);
}

INLINE void strip_add_scaled(Strip *sum, float scale, const Strip *a) {
    FOR_EACH_VECTOR (v)
        AT(*sum, v) += scale * AT(*a, v);
}

/* Sets, or with `add` adds to, `out` the sum over k of a[k * a_step] * b[k * b_step]. */
INLINE void strip_contract(Strip *out, bool add, const Strip *a, ptrdiff_t a_step, const Strip *b,
                           ptrdiff_t b_step, int count) {
    Vector sum[STRIP_VECTORS] = {0};
    for (int k = 0; k < count; k++)
        FOR_EACH_VECTOR (v)
            sum[v] += AT(a[k * a_step], v) * AT(b[k * b_step], v);
    FOR_EACH_VECTOR (v)
        AT(*out, v) = add ? AT(*out, v) + sum[v] : sum[v];
}

/* The same with one scalar for each a. */
INLINE void strip_combine(Strip *out, bool add, const float *a, ptrdiff_t a_step, const Strip *b,
                          ptrdiff_t b_step, int count) {
    Vector sum[STRIP_VECTORS] = {0};
    for (int k = 0; k < count; k++)
        FOR_EACH_VECTOR (v)
            sum[v] += a[k * a_step] * AT(b[k * b_step], v);
    FOR_EACH_VECTOR (v)
        AT(*out, v) = add ? AT(*out, v) + sum[v] : sum[v];
}

/* A 3-D triple of degrees: the features of each factor's first shell, and their shapes. */
typedef struct {
    int first[3], shells[3], width[3];
} Factors;

INLINE Factors factors_of(const Basis *basis, const Coupling *coupling) {
    Factors factors;
    for (int k = 0; k < 3; k++) {
        factors.first[k] = basis->first_feature[coupling->degree[k]];
        factors.shells[k] = basis_shell_count(basis, coupling->degree[k]);
        factors.width[k] = basis_width(basis, coupling->degree[k]);
    }
    return factors;
}

void VARIANT(anchor)(const AnchorOffsets *anchor, const Translations *translations,
                     const float *canvas, Strip *weights);
void VARIANT(anchor_adjoint)(const AnchorOffsets *anchor, const Translations *translations,
                             const float *canvas, const Strip *weight_gradient,
                             float *canvas_gradient);
void VARIANT(features)(const Stencils *stencils, const Translations *translations,
                       const float *canvas, Strip *features, Strip *scratch);
void VARIANT(features_adjoint)(const Stencils *stencils, const Translations *translations,
                               const Strip *feature_gradient, float *canvas_gradient,
                               Strip *scratch);
void VARIANT(sums)(const Layout *layout, const Block *block, double *sums, Strip *scratch);
void VARIANT(sums_adjoint)(const Layout *layout, const float *sum_gradient, const Strip *features,
                           const Strip *weights, Strip *feature_gradient, Strip *weight_gradient,
                           Strip *scratch);
/* Contracts the coupling with one shell of the middle degree into half[i1][i3], and that with
 * every shell of the highest degree into coupled[shell][i1]. */
void VARIANT(couple)(const Coupling *coupling, const Factors *factors, const Strip *features,
                     int middle_shell, Strip *half, Strip *coupled);

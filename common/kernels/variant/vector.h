/* The vector type of the variant being compiled, and the routines that its files share. */
#pragma once
#include "common/kernels/kernels.h"

#if defined(VARIANT_avx512)
#define VARIANT(name) name##_avx512
#define VARIANT_NAME "avx512"
#define LANES 16
#define LANE_NUMBERS 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15
#define LOW_HALVES 0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23
#define HIGH_HALVES 8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31
#define EVEN_LANES 0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30
#define ODD_LANES 1, 3, 5, 7, 9, 11, 13, 15, 17, 19, 21, 23, 25, 27, 29, 31
#elif defined(VARIANT_avx2)
#define VARIANT(name) name##_avx2
#define VARIANT_NAME "avx2"
#define LANES 8
#define LANE_NUMBERS 0, 1, 2, 3, 4, 5, 6, 7
#define LOW_HALVES 0, 8, 1, 9, 2, 10, 3, 11
#define HIGH_HALVES 4, 12, 5, 13, 6, 14, 7, 15
#define EVEN_LANES 0, 2, 4, 6, 8, 10, 12, 14
#define ODD_LANES 1, 3, 5, 7, 9, 11, 13, 15
#else
#define VARIANT(name) name##_portable
#define VARIANT_NAME "portable"
#define LANES 4
#define LANE_NUMBERS 0, 1, 2, 3
#define LOW_HALVES 0, 4, 1, 5
#define HIGH_HALVES 2, 6, 3, 7
#define EVEN_LANES 0, 2, 4, 6
#define ODD_LANES 1, 3, 5, 7
#endif

/* AVX-512 has 32 registers and the others 16, which sets the size of each register tile. */
#define BY_REGISTERS(many, few) (LANES == 16 ? (many) : (few))
#define UNROLLED _Pragma("GCC unroll 16")
#define INLINE static inline __attribute__((always_inline))

typedef float Vector __attribute__((vector_size(4 * LANES)));
typedef float LooseVector __attribute__((vector_size(4 * LANES), aligned(4)));

typedef int32_t Integers __attribute__((vector_size(4 * LANES)));

INLINE Vector choose_lanes(Integers mask, Vector chosen, Vector other) {
    return (Vector)(((Integers)chosen & mask) | ((Integers)other & ~mask));
}

typedef struct {
    Vector re, im;
} Complex;

enum { STRIP_VECTORS = STRIP / LANES, RUN_VECTORS = RUN / LANES };

#define FOR_EACH_VECTOR(v)                                                                         \
    UNROLLED                                                                                       \
    for (int(v) = 0; (v) < STRIP_VECTORS; (v)++)
#define AT(strip, v) (((Vector *)(strip).lane)[v])
/* Vector v of a strip's translations on the canvas, displaced by `offset`. */
#define ON_CANVAS(canvas, sites, v, offset)                                                        \
    (*(LooseVector *)((canvas) + (sites)->run[(v) / RUN_VECTORS] +                                 \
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

void VARIANT(anchor)(const AnchorOffsets *anchor, const Sites *sites, const float *canvas,
                     Strip *weights);
void VARIANT(anchor_adjoint)(const AnchorOffsets *anchor, const Sites *sites, const float *canvas,
                             const Strip *weight_gradient, float *canvas_gradient);
void VARIANT(features)(const Stencils *stencils, const Sites *sites, const float *canvas,
                       Strip *features, Strip *scratch);
void VARIANT(features_adjoint)(const Stencils *stencils, const Sites *sites,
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
void VARIANT(correlate)(const float *pixels, Places rows, Places taps, const Strip *matrix,
                        Strip *out, bool add);
float VARIANT(weigh)(const Strip *scores, float top, float least, float slope, float bend,
                     Strip *weights);
void VARIANT(sample)(const Grid *spline, const Pose *pose, const Ball *ball, float *values);
void VARIANT(spread)(Grid *spline, const Pose *pose, const Ball *ball, const float *values);
void VARIANT(fourier)(const FourierPlan *plan, float *values, float complex *spectrum,
                      bool inverse);
void VARIANT(sample_linearly)(const Grid *volume, const Pose *pose, const Ball *ball,
                              float *values);

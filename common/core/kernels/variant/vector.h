/* The vector type of the variant being compiled, and the routines that its files share. */
#pragma once
#include "common/core/kernels/kernels.h"

#if defined(VARIANT_avx512)
#define VARIANT(name) name##_avx512
#define VARIANT_NAME "avx512"
#define VARIANT_SET SET_AVX512
#define LANES 16
#define LANE_NUMBERS 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15
#define LOW_HALVES 0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23
#define HIGH_HALVES 8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31
#define EVEN_LANES 0, 2, 4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28, 30
#define ODD_LANES 1, 3, 5, 7, 9, 11, 13, 15, 17, 19, 21, 23, 25, 27, 29, 31
#elif defined(VARIANT_avx2)
#define VARIANT(name) name##_avx2
#define VARIANT_NAME "avx2"
#define VARIANT_SET SET_AVX2
#define LANES 8
#define LANE_NUMBERS 0, 1, 2, 3, 4, 5, 6, 7
#define LOW_HALVES 0, 8, 1, 9, 2, 10, 3, 11
#define HIGH_HALVES 4, 12, 5, 13, 6, 14, 7, 15
#define EVEN_LANES 0, 2, 4, 6, 8, 10, 12, 14
#define ODD_LANES 1, 3, 5, 7, 9, 11, 13, 15
#else
#define VARIANT(name) name##_portable
#define VARIANT_NAME "portable"
#define VARIANT_SET SET_PORTABLE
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

INLINE Vector at_least(Vector x, float least) {
    return choose_lanes(x > least, x, (Vector){0} + least);
}

/* exp(x) for x up to 0, to a few parts in a million. It stops at 2^-60, clear of slow subnormal
 * products. */
INLINE Vector exponential(Vector x) {
    x = at_least(x * (float)M_LOG2E, -60);
    Integers whole = __builtin_convertvector(x - 0.5F, Integers);
    Vector f = (x - __builtin_convertvector(whole, Vector)) * (float)M_LN2;
    Vector series = 1 + f * (1 + f * (0.5F + f * (1.F / 6 + f * (1.F / 24 + f * (1.F / 120)))));
    return series * (Vector)((whole + 127) << 23);
}

typedef struct {
    Vector re, im;
} Complex;

enum { STRIP_VECTORS = STRIP / LANES, RUN_VECTORS = RUN / LANES };

#define FOR_EACH_VECTOR(v)                                                                         \
    UNROLLED                                                                                       \
    for (int(v) = 0; (v) < STRIP_VECTORS; (v)++)
#define AT(strip, v) (((Vector *)(strip).lane)[v])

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

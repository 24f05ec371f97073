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
#define IN_QUADS(a, b, c, d)                                                                       \
    QUAD(0, a, b, c, d), QUAD(4, a, b, c, d), QUAD(8, a, b, c, d), QUAD(12, a, b, c, d)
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
#define IN_QUADS(a, b, c, d) QUAD(0, a, b, c, d), QUAD(4, a, b, c, d)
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
#define IN_QUADS(a, b, c, d) a, b, c, d
#endif
/* IN_QUADS repeats a shuffle in each group of four lanes, which is the cheapest kind. */
#define QUAD(first, a, b, c, d) (first) + (a), (first) + (b), (first) + (c), (first) + (d)

/* AVX-512 has 32 registers and the others 16, which sets the size of each register tile. */
#define BY_REGISTERS(many, few) (LANES == 16 ? (many) : (few))
#define UNROLLED _Pragma("GCC unroll 16")
#define INLINE static inline __attribute__((always_inline))

typedef float Vector __attribute__((vector_size(4 * LANES)));
typedef float LooseVector __attribute__((vector_size(4 * LANES), aligned(4)));

typedef float Quad __attribute__((vector_size(16), aligned(4)));
typedef int32_t Integers __attribute__((vector_size(4 * LANES)));

INLINE Vector choose_lanes(Integers mask, Vector chosen, Vector other) {
    return (Vector)(((Integers)chosen & mask) | ((Integers)other & ~mask));
}

/* Transposes each 4 x 4 block. */
INLINE void transpose_quads(Vector rows[4]) {
    Vector mixed[4];
    UNROLLED
    for (int k = 0; k < 4; k += 2) {
        mixed[k] = __builtin_shufflevector(rows[k], rows[k + 1], IN_QUADS(0, LANES, 1, LANES + 1));
        mixed[k + 1] =
            __builtin_shufflevector(rows[k], rows[k + 1], IN_QUADS(2, LANES + 2, 3, LANES + 3));
    }
    UNROLLED
    for (ptrdiff_t k = 0; k < 2; k++) {
        rows[2 * k] =
            __builtin_shufflevector(mixed[k], mixed[k + 2], IN_QUADS(0, 1, LANES, LANES + 1));
        rows[2 * k + 1] =
            __builtin_shufflevector(mixed[k], mixed[k + 2], IN_QUADS(2, 3, LANES + 2, LANES + 3));
    }
}

/* Loads a quad from each of the first LANES / 4 places. They join in registers, because a wide load
 * stalls behind narrow stores. */
INLINE Vector load_quads(const float *const places[LANES / 4]) {
#define JOINED(k)                                                                                  \
    __builtin_shufflevector(*(const Quad *)places[k], *(const Quad *)places[(k) + 1], 0, 1, 2, 3,  \
                            4, 5, 6, 7)
#if LANES == 16
    return __builtin_shufflevector(JOINED(0), JOINED(2), LANE_NUMBERS);
#elif LANES == 8
    return JOINED(0);
#else
    return *(const Quad *)places[0];
#endif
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

void VARIANT(sample)(const Grid *spline, const Pose *pose, const Ball *ball, float *values);
void VARIANT(fourier)(const FourierPlan *plan, float *values, float complex *spectrum,
                      bool inverse);
void VARIANT(sample_linearly)(const Grid *volume, const Pose *pose, const Ball *ball,
                              float *values);

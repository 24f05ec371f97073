/* Phases, products and sums on vectors. */
#pragma once
#include "common/core/kernels/variant/vector.h"

/* exp(2 pi i cycles), to a few parts in a million, for up to 2^21 cycles. */
INLINE Complex phasor(Vector cycles) {
    const float rounder = 0x1.8p23F;
    Vector x = (cycles - ((cycles + rounder) - rounder)) * (float)M_PI, s = x * x;
    Vector sine =
        x * (1 + s * (-1.F / 6 + s * (1.F / 120 + s * (-1.F / 5040 + s * (1.F / 362880)))));
    Vector cosine =
        1 + s * (-1.F / 2 +
                 s * (1.F / 24 + s * (-1.F / 720 + s * (1.F / 40320 - s * (1.F / 3628800)))));
    return (Complex){1 - 2 * sine * sine, 2 * sine * cosine};
}

INLINE Complex times(Complex a, Complex b) {
    return (Complex){a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}

INLINE double lane_sum(Vector vector) {
    Quad sum = {0};
    UNROLLED
    for (int quad = 0; quad < LANES / 4; quad++)
        sum += ((const Quad *)&vector)[quad];
    return (sum[0] + sum[2]) + (sum[1] + sum[3]);
}

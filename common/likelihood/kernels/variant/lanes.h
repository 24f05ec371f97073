/* Arithmetic on lanes, and the routines that the files of the likelihood's kernels share. */
#pragma once
#include "common/core/kernels/variant/vector.h"
#include "common/likelihood/kernels/pose_kernels.h"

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
    float sum = 0;
    UNROLLED
    for (int lane = 0; lane < LANES; lane++)
        sum += vector[lane];
    return sum;
}

void VARIANT(extract_slice)(const HalfCube *map, const Pose *pose, Frequencies at, Slice slice);
void VARIANT(insert_slice)(const HalfCube *sums, const Pose *pose, Frequencies at, Matched data);
SliceFit VARIANT(fit_slice)(const HalfCube *map, const Pose *pose, Frequencies at, Matched data);
void VARIANT(unshift_data)(Frequencies at, int count, Matched data, const Run shifts[3], int lanes,
                           Run *re, Run *im);
void VARIANT(multiply)(const BasisBlock *block, const Run *in, int lanes, Run *out, Run *work);
void VARIANT(multiply_back)(const BasisBlock *block, const Run *out, Run *in, Run *work);
void VARIANT(set_likelihood)(const Run *energy, const Run *log_prior, float variance,
                             RunLikelihood *likelihood);
float VARIANT(weigh_cells)(const Series *series, const ViewPanel *panel, Cell *cells, int count,
                           float top, float range);
void VARIANT(cell_masses)(const Cell *cell, float top, Run *masses);
void VARIANT(add_cells)(const Series *series, const ViewPanel *panel, const Cell *const *cells,
                        int count, float log_total, const Run *factors, Run *sums, Run *squares);

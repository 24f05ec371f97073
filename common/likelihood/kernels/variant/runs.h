/* The routines that the files of the slices' kernels share. */
#pragma once
#include "common/likelihood/kernels/slice_kernels.h"
#include "common/likelihood/kernels/variant/arithmetic.h"

#define FOR_EACH_PART(v)                                                                           \
    UNROLLED                                                                                       \
    for (int(v) = 0; (v) < RUN_VECTORS; (v)++)

void VARIANT(extract)(const HalfCube *map, const Pose *pose, Frequencies at, float *re, float *im);
SliceFit VARIANT(fit)(const HalfCube *map, const Pose *pose, Frequencies at, Matched data);
void VARIANT(expand)(const Rings *rings, const Run *re, const Run *im, int lanes, Run *terms);
void VARIANT(set_likelihoods)(const Run *energies, float variance, RunLikelihood *likelihood);
float VARIANT(sum_masses)(Run *masses, int count, float log_prior);
void VARIANT(unshift)(const Rings *rings, const float *re, const float *im, const Run shifts[2],
                      int lanes, Run *moved_re, Run *moved_im);
float VARIANT(score_turns)(const Rings *rings, const Run *data, int lane, const Run *views,
                           const RunLikelihood *likelihood, float floor, Run *scores,
                           Run masses[2]);

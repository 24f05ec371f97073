/* The routines that the files of the likelihood's kernels share. */
#pragma once
#include "common/likelihood/kernels/pose_kernels.h"
#include "common/likelihood/kernels/variant/arithmetic.h"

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

/* Sums of aligned copies to a signal, and how far it can be trusted. */
#pragma once
#include "common/core/kernels/kernels.h"
#include "common/likelihood/model/parameters.h"

typedef struct {
    Grid signal;
    Parameters parameters; /* its references are the halves, in register and with no filter */
    double copies;
    double correlation[MAX_RADIUS_3D + 8]; /* of the halves, at 0..side/2 cycles a side */
} Average;

/* Fails, in a plain sentence, unless the sums show that there is a signal. The pool owns the grids.
 */
MUST_CHECK bool average_sums(const Setup *setup, const Kernels *kernels, const AlignedSums *sums,
                             Pool *pool, Average *average);
/* The period in pixels at which the correlation of the halves falls to 0.143. */
double average_resolution(const Average *average);

/* The finished map: masked, weighted by its FSC and sharpened (Rosenthal and Henderson, 2003). */
#pragma once
#include "common/core/setup/setup.h"
#include "common/data/average.h"

/* In angstroms. At coarser periods the amplitudes follow the molecule's shape, and not its blur. */
#define GUINIER_START 10.0

typedef struct {
    Grid mask;                   /* of the size of the halves */
    bool has_mask, has_b_factor; /* they are given, and not to be found */
    double b_factor;             /* in square angstroms; negative sharpens */
    /* It may be stronger than that. NaN if too few shells lie between GUINIER_START and the
     * resolution. */
    double fitted_b_factor;
    const Grid *periods; /* in pixels: low-pass each point at its own; or NULL */
} Sharpening;

/* Replaces the signal and the correlation, from the halves. */
MUST_CHECK bool sharpen_average(const Setup *setup, Sharpening *sharpening, Average *average);

/* The microscope, as the optics groups and the rows of a STAR table describe it. */
#pragma once
#include "common/core/geometry/patches.h"
#include "formats/files/star.h"

/* In angstroms. With no defocus, this _rlnCtfMaxResolution marks a micrograph that has no fit. */
#define UNFIT_RESOLUTION 999.0

/* What an optics group, or a row of an older table, says. Unknown numbers are NaN. */
typedef struct {
    double group, kilovolts, aberration, amplitude_contrast, pixel_size, dim, is_flipped,
        is_premultiplied;
} Optics;

/* It starts zeroed. */
typedef struct {
    Buffer groups;
    size_t count;
    bool has_warned;
} OpticsTable;

/* Each reads the current row. */
MUST_CHECK bool optics_add_group(OpticsTable *table, const Star *star);
MUST_CHECK bool optics_of_row(const OpticsTable *table, const Star *star, bool is_micrograph,
                              Optics *optics);
MUST_CHECK bool ctf_of_row(OpticsTable *table, const Star *star, const Optics *optics, Ctf *ctf);

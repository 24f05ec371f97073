/* The microscope, as the optics groups and the rows of a STAR table describe it. */
#pragma once
#include "common/core/geometry/patches.h"
#include "formats/files/star.h"

/* In angstroms. With no defocus, this _rlnCtfMaxResolution marks a micrograph that has no fit. */
#define UNFIT_RESOLUTION 999.0

/* What an optics group, or a row of an older table, says. Unknown numbers are NaN. */
typedef struct {
    double group, kilovolts, aberration, amplitude_contrast, dim, side;
    double image_pixel, micrograph_pixel, movie_pixel, magnified_pixel; /* in angstroms */
    double is_flipped, is_premultiplied, is_corrected;
    const char *columns; /* of its group, as Facts keep them; or NULL */
    Aberrations aberrations;
    bool has_higher_terms; /* of Zernike's, than those */
} Optics;

/* It starts zeroed. */
typedef struct {
    Buffer groups; /* by their numbers, once they are sorted */
    Pool pool;
    size_t count;
    double defocus_unit; /* in angstroms */
    bool has_warned;
} OpticsTable;

MUST_CHECK bool optics_add_group(OpticsTable *table, const Star *star);
/* Call it after the last group. Fails if two have one number. */
MUST_CHECK bool optics_sort_groups(OpticsTable *table);
void optics_free(OpticsTable *table);
/* Each reads the current row. */
MUST_CHECK bool optics_of_row(const OpticsTable *table, const Star *star, Optics *optics);
MUST_CHECK bool ctf_of_row(OpticsTable *table, const Star *star, const Optics *optics, Ctf *ctf);

/* Of the files that a row names, or NaN. */
double optics_pixel_size(const Optics *optics, bool is_micrograph);
/* A CTF with no defocus. It is zeroed unless the voltage and the aberration make sense. */
Ctf optics_microscope(const Optics *optics);

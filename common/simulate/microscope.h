/* What a microscope does to an ideal observation. */
#pragma once
#include "common/core/transfer/transform.h"

typedef struct {
    double colour; /* the extra power of the noise at the lowest frequencies */
    double ramp;   /* the standard deviation of an item's offset, and of its slopes at the edges */
    double pixel_size; /* if above 0, each item has a CTF */
    Wedge wedge;
} Microscope;

static inline bool microscope_filters(const Microscope *microscope) {
    return microscope->colour > 0 || microscope->pixel_size > 0 || wedge_is_set(microscope->wedge);
}

/* 300 kV, with 1 to 2.5 micrometres of defocus and 5% of astigmatism. */
Ctf microscope_ctf(uint64_t seed, int64_t item);
/* From copies in values[0] and white noise in values[1], makes the observation in values[0]. */
void microscope_image(const Microscope *microscope, const Ctf *ctf, const Transform *transform);
void microscope_add_ramp(const Microscope *microscope, uint64_t seed, int64_t item, Box field,
                         Box tile, float *pixels);

/* The contrast transfer function, with RELION's conventions. orb(5) gives the formula. */
#pragma once
#include "common/core/geometry/patches.h"

/* The phase at (kx, ky) is constant + xx kx^2 + xy kx ky + yy ky^2 + quartic k^4. */
typedef struct {
    double constant, xx, xy, yy, quartic;
    CtfState state;
} CtfPhase;

/* For frequencies in cycles a pixel. */
CtfPhase ctf_phase(const Ctf *ctf, double pixel_size);

/* The factor that the signal has in the stored pixels. */
static inline float ctf_at(const CtfPhase *phase, double kx, double ky) {
    float value = sinf((float)(phase->constant + (phase->xx * kx + phase->xy * ky) * kx +
                               phase->yy * ky * ky + phase->quartic * square(kx * kx + ky * ky)));
    return phase->state == CTF_AS_RECORDED     ? value
           : phase->state == CTF_PHASE_FLIPPED ? fabsf(value)
                                               : value * value;
}

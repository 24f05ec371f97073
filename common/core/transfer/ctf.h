/* The contrast transfer function, with RELION's conventions. orb(5) gives the formula. */
#pragma once
#include "common/core/geometry/patches.h"

/* The phase at (kx, ky) is constant + xx kx^2 + xy kx ky + yy ky^2 + quartic k^4. */
typedef struct {
    double constant, xx, xy, yy, quartic;
    /* If it is bent, these times 2 kx ky k^2, (kx^2 - ky^2) k^2, and k^4 sin and cos 4t are added.
     */
    double bends[4];
    bool is_bent;
    CtfState state;
    bool has_envelope;
    Envelope envelope; /* for these frequencies */
} CtfPhase;

/* An envelope is fitted at low frequencies, and must not grow without bound at high ones. */
#define MOST_LOG_ENVELOPE 1.5

static inline bool envelope_is_set(const Envelope *envelope) {
    return envelope->log_gain != 0 || envelope->xx != 0 || envelope->xy != 0 || envelope->yy != 0;
}

bool has_nonzero(const double *values, int count);
#define HAS_NONZERO(array) has_nonzero(array, sizeof(array) / sizeof *(array))

/* In degrees. */
static inline double stage_tilt(const Ctf *ctf) {
    return atan(hypot(ctf->slope[0], ctf->slope[1])) * 180 / M_PI;
}

/* That of a place so many angstroms from the middle, with no slope. */
Ctf ctf_aside(Ctf ctf, double x, double y);
/* The defocus as the matrix [xx, xy, yy], and back. */
void defocus_to_matrix(const Ctf *ctf, double matrix[3]);
void defocus_from_matrix(Ctf *ctf, const double matrix[3]);

/* The phase of the odd aberrations: the factors of kx, ky, kx^3, kx^2 ky, kx ky^2 and ky^3. The
 * transform of an image has exp(i phase) as a factor. */
typedef struct {
    double at[6];
} OddPhase;

OddPhase odd_phase(const Ctf *ctf, double pixel_size);

static inline double odd_phase_at(const OddPhase *phase, double x, double y) {
    const double *at = phase->at;
    return x * (at[0] + x * (at[2] * x + at[3] * y)) + y * (at[1] + y * (at[4] * x + at[5] * y));
}

/* For frequencies in cycles a pixel. */
CtfPhase ctf_phase(const Ctf *ctf, double pixel_size);

static inline float envelope_at(const CtfPhase *phase, double kx, double ky) {
    const Envelope *envelope = &phase->envelope;
    if (!phase->has_envelope)
        return 1;
    double exponent =
        envelope->log_gain -
        ((envelope->xx * kx + 2 * envelope->xy * ky) * kx + envelope->yy * ky * ky) / 4;
    return expf((float)(exponent < MOST_LOG_ENVELOPE ? exponent : MOST_LOG_ENVELOPE));
}

static inline float bend_at(const double bends[4], float x, float y) {
    float along = x * x - y * y, across = 2 * x * y;
    return (x * x + y * y) * ((float)bends[0] * across + (float)bends[1] * along) +
           (float)bends[2] * 2 * along * across +
           (float)bends[3] * (along * along - across * across);
}

/* The CTF without its envelope. */
static inline float oscillation_at(const CtfPhase *phase, double kx, double ky) {
    float value = sinf((float)(phase->constant + (phase->xx * kx + phase->xy * ky) * kx +
                               phase->yy * ky * ky + phase->quartic * square(kx * kx + ky * ky)) +
                       bend_at(phase->bends, (float)kx, (float)ky));
    return phase->state == CTF_AS_RECORDED     ? value
           : phase->state == CTF_PHASE_FLIPPED ? fabsf(value)
                                               : value * value;
}

/* The factor that the signal has in the stored pixels. */
static inline float ctf_at(const CtfPhase *phase, double kx, double ky) {
    return envelope_at(phase, kx, ky) * oscillation_at(phase, kx, ky);
}

enum { CTF_RUN = 128 };

/* The two factors of the CTF at some frequencies. */
typedef struct {
    float oscillation[CTF_RUN], envelope[CTF_RUN];
} CtfRun;

/* As oscillation_at and envelope_at for up to CTF_RUN frequencies, in loops that become vectors. */
void ctf_at_run(const CtfPhase *phase, const float *kx, const float *ky, int count, CtfRun *run);

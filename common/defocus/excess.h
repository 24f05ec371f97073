/* The share by which each frequency's power exceeds a smooth, round background. */
#pragma once
#include "common/defocus/periodogram.h"

/* With k in cycles an angstrom, `squared` is kx^2 + ky^2, `along` kx^2 - ky^2 and `across` 2 kx ky.
 * The phase of a CTF is linear in these three, but for its aberration. */
typedef struct {
    float squared, along, across, excess;
    float rise; /* what its place on a tilted stage adds to the phase */
} Coefficient;

/* A defocus with its astigmatism, as the factors of those three in the phase. */
typedef struct {
    double mean, along, across;
} Defocus;

/* The part of the phase that the optics fix: constant + quartic k^4. */
typedef struct {
    double constant, quartic;
    bool has_free_constant; /* as behind a phase plate */
    double per_angstrom;    /* what an angstrom of defocus adds to the mean */
} FixedPhase;

typedef struct {
    Coefficient *coefficients; /* over half the plane, by whole radius in the periodogram */
    int *count_within, radius_count;
    double span, nyquist;   /* of a tile in angstroms, and in cycles an angstrom */
    double lowest, highest; /* squared frequencies */
    FixedPhase fixed;
} Excess;

/* The pool owns the arrays. Of `optics`, the defocus is not used. */
MUST_CHECK bool excess_make(Excess *excess, Pool *pool, const Periodogram *periodogram,
                            const Ctf *optics);
/* How many coefficients come before the radius of this squared frequency. */
int excess_count_below(const Excess *excess, double squared);

static inline double phase_at(const FixedPhase *fixed, const Defocus *defocus,
                              const Coefficient *at) {
    return fixed->constant + (defocus->mean + fixed->quartic * at->squared) * at->squared +
           defocus->along * at->along + defocus->across * at->across + at->rise;
}

static inline double astigmatism_of(const Defocus *defocus) {
    return hypot(defocus->along, defocus->across);
}

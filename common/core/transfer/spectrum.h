/* Functions of the size of a frequency, in cycles a pixel. They are linear between knots that are
 * even in its square root, since backgrounds change fastest near 0. Knot 0 is frequency 0 alone. */
#pragma once
#include "common/core/base/grid.h"

enum { KNOTS = 48, RINGS_PER_KNOT = 16, RINGS = (KNOTS - 1) * RINGS_PER_KNOT + 1 };
/* Just past the corner of a volume's spectrum. */
#define TOP_FREQUENCY 0.87

typedef struct {
    double at[KNOTS];
} Spectrum;

/* Sums, at each knot, of a quantity and of the weight of the coefficients that gave it. */
typedef struct {
    Spectrum total, weight;
} SpectrumSums;

/* Rings divide the knots' intervals so finely that a ring needs no interpolation. */
static inline int ring_of(double frequency) {
    return (int)((RINGS - 1) * sqrt(fmin(1, frequency / TOP_FREQUENCY)) + 0.5);
}

static inline double ring_frequency(double ring) {
    return TOP_FREQUENCY * square(ring / (RINGS - 1));
}

static inline int knot_of(int ring) {
    return (ring + RINGS_PER_KNOT / 2) / RINGS_PER_KNOT;
}

static inline double knot_frequency(int knot) {
    return ring_frequency(knot * RINGS_PER_KNOT);
}

Spectrum spectrum_flat(double value);
double spectrum_at(const Spectrum *spectrum, int ring);
/* The mean at each knot, pooled with its neighbours until they weigh `least_weight`. */
Spectrum spectrum_mean(const SpectrumSums *sums, double least_weight);
/* The product of two functions on every ring. Either may be NULL, for 1. */
void spectrum_to_rings(const Spectrum *first, const Spectrum *second, float gain[RINGS]);

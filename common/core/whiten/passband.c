#include "common/core/whiten/passband.h"

#include <string.h>

/* A filter takes the power down to the first share of the noise's, for good, within this factor in
 * the frequency. No detector does that. A window blurs the edge by the last number of cycles. */
#define STOPPED_SHARE 0.01
#define EDGE_FACTOR 1.3
#define WINDOW_BLUR 2.0
/* In cycles a side: below this the spectrum is too coarse to show an edge. */
#define LEAST_CYCLES 2.0
/* Coefficients that the power at a knot must rest on. */
#define LEAST_WEIGHT 30.0

/* The highest power between two frequencies; infinite if nothing was measured there. */
static double highest_between(const SpectrumSums *sums, const Spectrum *power, double low,
                              double high) {
    double highest = -1;
    for (int knot = 1; knot < KNOTS; knot++)
        if (knot_frequency(knot) >= low && knot_frequency(knot) <= high &&
            sums->weight.at[knot] > 0)
            highest = fmax(highest, power->at[knot]);
    return highest < 0 ? INFINITY : highest;
}

/* From the knot after the edge on, upwards or downwards. */
static void fill_beyond(Passband *passband, const Spectrum *power, int edge, int step,
                        double level) {
    passband->is_narrow = true;
    for (int knot = edge + step; knot >= 0 && knot < KNOTS; knot += step)
        passband->filling.at[knot] = sqrt(level * fmax(0, 1 - power->at[knot] / power->at[edge]));
}

static double half_power_period(const Spectrum *power, int edge) {
    int ring = RINGS - 1;
    while (ring > edge * RINGS_PER_KNOT && spectrum_at(power, ring) < power->at[edge] / 2)
        ring--;
    return 1 / ring_frequency(ring);
}

Passband passband_find(const SpectrumSums *power, const SpectrumSums *noise, int side) {
    Spectrum whole = spectrum_mean(power, LEAST_WEIGHT),
             background = spectrum_mean(noise, LEAST_WEIGHT);
    Passband passband = {0};
    double blur = WINDOW_BLUR / side;
    for (int knot = 1; knot < KNOTS && passband.period == 0; knot++) {
        double frequency = knot_frequency(knot), level = fmin(whole.at[knot], background.at[knot]);
        if (frequency * side < LEAST_CYCLES)
            continue;
        if (highest_between(power, &whole, 0, (frequency - blur) / EDGE_FACTOR) <
            STOPPED_SHARE * level)
            fill_beyond(&passband, &whole, knot, -1, level);
        if (highest_between(power, &whole, EDGE_FACTOR * frequency + blur, 1) <
            STOPPED_SHARE * level) {
            fill_beyond(&passband, &whole, knot, 1, level);
            passband.period = half_power_period(&whole, knot);
        }
    }
    return passband;
}

void passband_fill(const Passband *passband, double spread, const Transform *transform,
                   const Patches *patch) {
    if (!passband->is_narrow)
        return;
    float *noise = memset(transform->values[1], 0, transform->pixel_count * sizeof(float));
    draw_add_normal((Draw){patch->span.source, DRAW_PASSBAND, patch->span.first, 0}, 0,
                    (int)transform->pixel_count, (float)spread, noise);
    gain_of_spectrum(transform, &passband->filling, transform->gain[1]);
    transform_filter(transform, transform->gain[1], noise);
    for (size_t i = 0; i < transform->pixel_count; i++)
        patch->values[i] += noise[i];
}

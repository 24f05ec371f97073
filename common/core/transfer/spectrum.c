#include "common/core/transfer/spectrum.h"

Spectrum spectrum_flat(double value) {
    Spectrum spectrum;
    for (int knot = 0; knot < KNOTS; knot++)
        spectrum.at[knot] = value;
    return spectrum;
}

double spectrum_at(const Spectrum *spectrum, int ring) {
    int knot = min_int(ring / RINGS_PER_KNOT, KNOTS - 2);
    double fraction = (double)ring / RINGS_PER_KNOT - knot;
    return (1 - fraction) * spectrum->at[knot] + fraction * spectrum->at[knot + 1];
}

Spectrum spectrum_mean(const SpectrumSums *sums, double least_weight) {
    Spectrum mean;
    for (int knot = 1; knot < KNOTS; knot++) {
        double total = 0, weight = 0;
        for (int reach = 0; reach < KNOTS && !(weight > least_weight); reach++)
            for (int other = knot - reach; other <= knot + reach; other += max_int(1, 2 * reach))
                if (other > 0 && other < KNOTS) {
                    total += sums->total.at[other];
                    weight += sums->weight.at[other];
                }
        mean.at[knot] = weight > 0 ? total / weight : 0;
    }
    mean.at[0] = sums->weight.at[0] > 0 ? sums->total.at[0] / sums->weight.at[0] : mean.at[1];
    return mean;
}

void spectrum_to_rings(const Spectrum *first, const Spectrum *second, float gain[RINGS]) {
    for (int ring = 0; ring < RINGS; ring++)
        gain[ring] = (float)((first ? spectrum_at(first, ring) : 1) *
                             (second ? spectrum_at(second, ring) : 1));
}

#include "common/likelihood/model/junk.h"

#include "common/core/pose/likelihood.h"

#include <float.h>

enum { LUMP_STEPS = 4 };
/* In nats: past this median misfit the error of the classes swamps the noise, and changes from step
 * to step, so no lump is sought. */
#define HOPELESS_MISFIT 100.0
/* Where the classes fit poorly, a lump's misfit lies this many deviations above the median. */
#define LUMP_DEVIATIONS 3.0
/* The limits of the prior share of junk. */
#define LEAST_JUNK 1e-6
#define MOST_JUNK 0.5
/* So many faint copies in a step may pass for junk by chance, and must not keep its share up. */
#define CHANCE_JUNK 2.0
/* The share of a normal distribution that lies more than a deviation below its mean. */
#define ONE_DEVIATION_BELOW 0.16

/* The strength that makes the shells most likely, by MacKay's fixed point, and the log ratio there.
 * A shell with the ratio r of signal to noise adds (energy r / (1 + r) - freedom log(1 + r)) / 2.
 */
static double fit_strength(const BallPower *power, const double shape[LUMP_SHELLS]) {
    double excess = 0, total = 0, log_ratio = 0;
    for (int i = 0; i < power->count; i++) {
        excess += shape[i] * (power->at[i].energy - power->at[i].freedom);
        total += square(shape[i]) * power->at[i].freedom;
    }
    if (!(excess > 0))
        return 0;
    double strength = excess / total;
    for (int step = 0; step < LUMP_STEPS; step++) {
        double seen = 0, expected = 0;
        for (int i = 0; i < power->count; i++) {
            double kept = 1 / (1 + strength * shape[i]);
            seen += power->at[i].energy * shape[i] * square(kept);
            expected += power->at[i].freedom * shape[i] * kept;
        }
        strength *= seen / expected;
    }
    for (int i = 0; i < power->count; i++) {
        double ratio = strength * shape[i];
        log_ratio +=
            (power->at[i].energy * ratio / (1 + ratio) - power->at[i].freedom * log1p(ratio)) / 2;
    }
    return log_ratio;
}

Lump lump_fit(const BallPower *power, double class_ratio) {
    static const double corners[] = LUMP_CORNERS;
    double best = 0, energy = 0;
    for (size_t kind = 0; kind < sizeof corners / sizeof *corners; kind++) {
        double shape[LUMP_SHELLS];
        for (int i = 0; i < power->count; i++) {
            double fall = 1 / (1 + square(power->at[i].frequency / corners[kind]));
            shape[i] = power->at[i].weight * fall * fall * fall;
        }
        best = fmax(best, fit_strength(power, shape));
    }
    for (int i = 0; i < power->count; i++)
        energy += power->at[i].energy;
    best -= LUMP_COST + LUMP_ERROR * best * (1 - 1 / (1 + square(square(best / BRIGHT_LUMP))));
    return (Lump){best, best - class_ratio, energy - 2 * class_ratio};
}

/* The classes fit poorly from a median misfit of 0, and well from a deviation below that. */
double lump_handicap(const Misfits *misfits) {
    double median = misfits_quantile(misfits, 0.5),
           deviation = median - misfits_quantile(misfits, ONE_DEVIATION_BELOW);
    double poorness = fmax(0, fmin(1, 1 + median / (deviation + 1e-9)));
    return median > HOPELESS_MISFIT ? FLT_MAX
                                    : fmax(0, median + poorness * LUMP_DEVIATIONS * deviation);
}

JunkPrior junk_prior_of(double junk, double copies, const Misfits *misfits) {
    return (JunkPrior){
        fmax(LEAST_JUNK, fmin(MOST_JUNK, (junk - CHANCE_JUNK) / fmax(1, junk + copies))),
        lump_handicap(misfits)};
}

double junk_log_odds(JunkPrior prior, const Lump *lump, bool may_be_empty) {
    double ratio = lump->log_ratio - prior.handicap;
    return log(prior.share / (1 - prior.share)) +
           (may_be_empty ? log_add(0, ratio) - M_LN2 : ratio);
}

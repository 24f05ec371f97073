/* The likelihood of a pose. With y the data, T the transfer and x the moved signal, its score is
 * <y, T x> and its energy |T x|^2, both in units of the noise. A copy's contrast is normal about 1
 * with some variance, and is integrated out. */
#pragma once
#include "common/core/base/grid.h"

/* The most likely contrast. It is never negative. */
static inline double likely_contrast(double score, double energy, double variance) {
    return fmax(0, 1 + variance * score) / (1 + variance * energy);
}

/* The log of the likelihood over that of noise alone is offset + slope s + bend s^2, for scores s
 * from `least`, where the contrast is 0. */
typedef struct {
    double offset, slope, bend, least;
} Likelihood;

static inline Likelihood likelihood_at(double energy, double variance) {
    double widening = 1 + variance * energy;
    return (Likelihood){-energy / (2 * widening) - log(widening) / 2, 1 / widening,
                        variance / (2 * widening), -1 / fmax(variance, 1e-30)};
}

static inline double log_ratio(const Likelihood *likelihood, double score) {
    score = fmax(score, likelihood->least);
    return likelihood->offset + score * (likelihood->slope + likelihood->bend * score);
}

/* log(exp(a) + exp(b)). */
static inline double log_add(double a, double b) {
    return fmax(a, b) + (fmin(a, b) > -INFINITY ? log1p(exp(-fabs(a - b))) : 0);
}

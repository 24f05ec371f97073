#include "common/defocus/profile.h"

#include <string.h>

/* The level and the depth are fitted in turn. Before its first zero, a spectrum is all the
 * molecule's. */
enum { BACKFITS = 3, FIRST_BIN = 3 * BINS_PER_RING / 4 };

static double phase_in_direction(const FixedPhase *fixed, double defocus, double squared) {
    return fixed->constant + (defocus + fixed->quartic * squared) * squared;
}

static void add_coefficients(Profile *profile, const Excess *excess, const Defocus *defocus,
                             double top) {
    const FixedPhase *fixed = &excess->fixed;
    double least = defocus->mean - astigmatism_of(defocus),
           most = defocus->mean + astigmatism_of(defocus);
    top = fmin(top, excess->highest);
    if (fixed->quartic < 0)
        top = fmin(top, BEFORE_TURN * least / (-2 * fixed->quartic));
    const double bins_per_radian = BINS_PER_RING / M_PI;
    profile->first =
        (int)fmax(FIRST_BIN, fmin(PHASE_BINS, bins_per_radian *
                                                  phase_in_direction(fixed, most, excess->lowest)));
    profile->end = (int)fmax(
        profile->first, fmin(PHASE_BINS, bins_per_radian * phase_in_direction(fixed, least, top)));
    memset(profile->bins + profile->first, 0,
           (size_t)(profile->end - profile->first) * sizeof(PhaseBin));
    for (int i = 0, end = excess_count_below(excess, top); i < end; i++) {
        const Coefficient *at = &excess->coefficients[i];
        double place = bins_per_radian * phase_at(fixed, defocus, at);
        if (!(place >= profile->first && place < profile->end))
            continue;
        const double factors[FACTORS] = {at->squared, at->along, at->across, 1, at->excess};
        PhaseBin *bin = &profile->bins[(int)place];
        for (int row = 0; row < FACTORS; row++)
            for (int column = 0; column <= row; column++)
                bin->products[row][column] += factors[row] * factors[column];
    }
}

/* Enters a bin's part of two running sums, from which any window's can be had. */
static void enter(Profile *profile, int index, double value, double weight) {
    profile->sums[0][index + 1] = (index > profile->first ? profile->sums[0][index] : 0) + value;
    profile->sums[1][index + 1] = (index > profile->first ? profile->sums[1][index] : 0) + weight;
}

static double sum_before(const Profile *profile, int which, int index) {
    return index > profile->first ? profile->sums[which][index] : 0;
}

/* Over a whole number of rings, which stays whole at the ends. */
static double window_sum(const Profile *profile, int which, int index, int rings) {
    int length = rings * BINS_PER_RING,
        from = max_int(profile->first, min_int(index - length / 2, profile->end - length));
    return sum_before(profile, which, min_int(profile->end, from + length)) -
           sum_before(profile, which, from);
}

static double window_mean(const Profile *profile, int index, int rings) {
    return window_sum(profile, 0, index, rings) / fmax(1, window_sum(profile, 1, index, rings));
}

static int depth_rings(int index) {
    return 1 + (int)(2 * DEPTH_WINDOW * index / BINS_PER_RING);
}

static void fit_level_and_depth(Profile *profile) {
    PhaseBin *bins = profile->bins;
    for (int i = profile->first; i < profile->end; i++)
        enter(profile, i,
              bins[i].products[FACTOR_EXCESS][FACTOR_ONE] +
                  bin_count(&bins[i]) * bins[i].depth * bins[i].cosine,
              bin_count(&bins[i]));
    for (int i = profile->first; i < profile->end; i++)
        bins[i].level = window_mean(profile, i, 1);
    for (int i = profile->first; i < profile->end; i++)
        enter(profile, i, -bins[i].cosine * bin_relief(&bins[i]),
              bin_count(&bins[i]) * square(bins[i].cosine));
    for (int i = profile->first; i < profile->end; i++)
        bins[i].depth = window_mean(profile, i, depth_rings(i));
}

static void measure_noise(Profile *profile) {
    PhaseBin *bins = profile->bins;
    for (int i = profile->first; i < profile->end; i++) {
        const double *sums = bins[i].products[FACTOR_EXCESS];
        enter(profile, i,
              sums[FACTOR_EXCESS] - square(sums[FACTOR_ONE]) / fmax(1, bin_count(&bins[i])),
              fmax(0, bin_count(&bins[i]) - 1));
    }
    for (int i = profile->first; i < profile->end; i++) {
        bins[i].variance = TAPER_VARIANCE * window_mean(profile, i, 1);
        double error = 2 * bins[i].variance / fmax(1, window_sum(profile, 1, i, depth_rings(i))),
               surplus = square(bins[i].depth) - square(LEAST_DEPTH_ERRORS) * error;
        bins[i].sure_depth =
            bins[i].depth > 0 && surplus > 0 && error > 0 ? surplus / bins[i].depth : 0;
    }
}

void profile_fill(Profile *profile, const Excess *excess, const Defocus *defocus, double top) {
    add_coefficients(profile, excess, defocus, top);
    for (int i = profile->first; i < profile->end; i++) {
        double angle = 2 * M_PI * (i % BINS_PER_RING + 0.5) / BINS_PER_RING;
        profile->bins[i].cosine = cos(angle);
        profile->bins[i].sine = sin(angle);
    }
    for (int round = 0; round < BACKFITS; round++)
        fit_level_and_depth(profile);
    measure_noise(profile);
}

/* The regression of some bins on the rings' own wave. */
typedef struct {
    double product, wave_squares, relief_squares, variance;
    int count;
} Regression;

static Regression regress(const Profile *profile, int from, int to) {
    Regression sums = {0};
    for (int i = max_int(from, profile->first); i < min_int(to, profile->end); i++) {
        const PhaseBin *bin = &profile->bins[i];
        sums.product -= bin->cosine * bin_relief(bin);
        sums.wave_squares += bin_count(bin) * square(bin->cosine);
        sums.relief_squares += square(bin_relief(bin)) / fmax(1, bin_count(bin));
        sums.variance = fmax(sums.variance, bin->variance);
        sums.count += bin_count(bin) > 0;
    }
    return sums;
}

/* Each ring is judged against the noise or, if that is more, against its own misfit. The rings
 * count up to the one that gives the most. */
double profile_significance(const Profile *profile) {
    double total = 0, best = 0;
    for (int from = profile->first, count = 1; from < profile->end;
         from += BINS_PER_RING, count++) {
        Regression ring = regress(profile, from, from + BINS_PER_RING);
        if (ring.count < BINS_PER_RING / 2 || !(ring.variance > 0))
            continue;
        double misfit = (ring.relief_squares - square(ring.product) / ring.wave_squares) /
                        (ring.count - 2),
               errors = ring.product / sqrt(ring.wave_squares * fmax(ring.variance, misfit));
        total += errors / sqrt(1 + square(errors / MOST_FROM_ONE_RING));
        best = fmax(best, total / sqrt(count));
    }
    return best;
}

double profile_score(const Profile *profile) {
    double total = 0, count = 0;
    for (int i = profile->first; i < profile->end; i++) {
        const PhaseBin *bin = &profile->bins[i];
        /* Coarse pixels may end below that band. */
        double frequency = bin_frequency(bin);
        if ((frequency >= SCORED_FROM || 2 * i >= profile->end) && frequency <= SCORED_TO) {
            total += bin_count(bin) * bin->depth / fmax(0.1, 1 + bin->level);
            count += bin_count(bin);
        }
    }
    return fmax(0, total / fmax(1, count));
}

/* The correlation may dip, as it does at the ring of ice, so the end is where its running surplus
 * peaks. */
double profile_resolution(const Profile *profile) {
    double surplus = 0, best = -INFINITY, frequency = 0;
    for (int from = profile->first; from + BINS_PER_RING <= profile->end; from += BINS_PER_RING) {
        Regression ring = regress(profile, from, from + BINS_PER_RING);
        surplus += ring.product / sqrt(1e-300 + ring.wave_squares * ring.relief_squares) -
                   FITTING_CORRELATION;
        if (surplus > best) {
            best = surplus;
            frequency = fmax(frequency, bin_frequency(&profile->bins[from + BINS_PER_RING - 1]));
        }
    }
    return 1 / frequency;
}

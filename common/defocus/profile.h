/* The excess, averaged along lines of equal phase for one defocus, and explained as
 * level - depth cos(2 phase), where the level and the depth change slowly. */
#pragma once
#include "common/defocus/excess.h"
#include "common/defocus/tuning.h"

/* The factors of a coefficient: what the phase is linear in, and then its excess. */
enum { FACTOR_SQUARED, FACTOR_ALONG, FACTOR_ACROSS, FACTOR_ONE, FACTOR_EXCESS, FACTORS };

typedef struct {
    double products[FACTORS][FACTORS]; /* summed over its coefficients; the lower triangle */
    double cosine, sine;               /* of twice the phase */
    double level, depth;
    double variance;   /* of one coefficient */
    double sure_depth; /* shrunk towards 0 by its error */
} PhaseBin;

enum { PHASE_BINS = BINS_PER_RING * MOST_THON_RINGS };

typedef struct {
    int first, end; /* the bins that hold data; ring n has its zero where bin 16 n starts */
    PhaseBin bins[PHASE_BINS];
    double sums[2][PHASE_BINS + 1]; /* room for smoothing */
} Profile;

/* Uses the squared frequencies up to `top`. */
void profile_fill(Profile *profile, const Excess *excess, const Defocus *defocus, double top);

static inline double bin_count(const PhaseBin *bin) {
    return bin->products[FACTOR_ONE][FACTOR_ONE];
}

/* In cycles an angstrom. */
static inline double bin_frequency(const PhaseBin *bin) {
    return sqrt(bin->products[FACTOR_ONE][FACTOR_SQUARED] / fmax(1, bin_count(bin)));
}

/* The sum of its excess above the level. */
static inline double bin_relief(const PhaseBin *bin) {
    return bin->products[FACTOR_EXCESS][FACTOR_ONE] - bin_count(bin) * bin->level;
}

/* In standard deviations: how clearly the rings are there. */
double profile_significance(const Profile *profile);
/* The mean depth over the band that fixes a pose. */
double profile_score(const Profile *profile);
/* In angstroms: the last period at which the rings fit. */
double profile_resolution(const Profile *profile);

#include "common/defocus/excess.h"

#include "common/defocus/tuning.h"

static int signed_row(const Periodogram *periodogram, int row) {
    return 2 * row > periodogram->side ? row - periodogram->side : row;
}

/* The two axes carry the edges of tiles and the stripes of a camera, so they get -1. */
static int radius_of(const Excess *excess, int x, int y) {
    int radius = (int)sqrtf((float)(x * x + y * y));
    return x && y && radius < excess->radius_count ? radius : -1;
}

/* A straight line through the log of the mean power, against the log of the radius. */
static double background_at(const double *log_power, const int *counts, int radius_count,
                            int radius) {
    double width = fmax(BACKGROUND_WIDTH, 1.5 / radius), sums[3] = {0}, products[2] = {0};
    int end = min_int(radius_count, 1 + (int)(radius * exp(3 * width)));
    for (int other = max_int(1, (int)(radius * exp(-3 * width))); other < end; other++) {
        double gap = log((other + 0.5) / (radius + 0.5)),
               weight = counts[other] ? exp(-square(gap / width) / 2) / other : 0;
        sums[0] += weight;
        sums[1] += weight * gap;
        sums[2] += weight * gap * gap;
        products[0] += weight * log_power[other];
        products[1] += weight * gap * log_power[other];
    }
    return exp((sums[2] * products[0] - sums[1] * products[1]) /
               (sums[0] * sums[2] - square(sums[1])));
}

static void cut_spots(const Excess *excess) {
    int count = excess->count_within[excess->radius_count];
    double squares = 0;
    for (int i = 0; i < count; i++)
        squares += fmin(square(HIGHEST_SPOT), square(excess->coefficients[i].excess));
    float highest = (float)(1 + HIGHEST_SPOT * sqrt(squares / count));
    for (Coefficient *at = excess->coefficients; at < excess->coefficients + count; at++)
        at->excess = at->excess < highest ? at->excess : highest;
}

static void set_band(Excess *excess, const Periodogram *periodogram, const Ctf *optics) {
    Ctf unit = *optics;
    unit.defocus_u = unit.defocus_v = 1;
    CtfPhase phase = ctf_phase(&unit, 1);
    *excess = (Excess){.span = periodogram->side * periodogram->pixel_size,
                       .nyquist = 0.5 / periodogram->pixel_size,
                       .fixed = {phase.constant, phase.quartic, false, phase.xx}};
    /* The corners count, short of their tips, where a ring has few coefficients. */
    excess->radius_count =
        max_int(4, (int)(excess->span * fmin(HIGHEST_FREQUENCY, 1.35 * excess->nyquist)));
    excess->lowest = square(fmin(LOWEST_FREQUENCY, LOWEST_SHARE * excess->nyquist));
    excess->highest = square(excess->radius_count / excess->span);
}

bool excess_make(Excess *excess, Pool *pool, const Periodogram *periodogram, const Ctf *optics) {
    set_band(excess, periodogram, optics);
    int radius_count = excess->radius_count;
    const Box *half = &periodogram->transform.frequencies;
    if (first_non_finite(periodogram->power, volume_of(half->size)) < volume_of(half->size))
        return FAIL("it holds NaN, infinity or values too large for float32");
    int *counts = POOL_NEW(pool, int, radius_count),
        *within = excess->count_within = POOL_NEW(pool, int, radius_count + 1);
    double *log_power = POOL_NEW(pool, double, radius_count),
           *background = POOL_NEW(pool, double, radius_count);
    excess->coefficients = POOL_NEW(pool, Coefficient, volume_of(half->size));
    if (pool->failed)
        return false;
    FOR_EACH_POINT (k, *half) {
        int radius = radius_of(excess, k[0], signed_row(periodogram, k[1]));
        if (radius < 0)
            continue;
        counts[radius]++;
        log_power[radius] += periodogram->power[box_index(half, k)];
    }
    for (int radius = 0; radius < radius_count; radius++) {
        within[radius + 1] = within[radius] + counts[radius];
        log_power[radius] = log(1e-60 + log_power[radius] / max_int(1, counts[radius]));
    }
    for (int radius = 1; radius < radius_count; radius++)
        background[radius] = background_at(log_power, counts, radius_count, radius);
    FOR_EACH_POINT (k, *half) {
        int row = signed_row(periodogram, k[1]), radius = radius_of(excess, k[0], row);
        double x = k[0] / excess->span, y = row / excess->span;
        if (radius >= 0)
            excess->coefficients[within[radius] + --counts[radius]] = (Coefficient){
                (float)(x * x + y * y), (float)(x * x - y * y), (float)(2 * x * y),
                (float)(periodogram->power[box_index(half, k)] / background[radius] - 1), 0};
    }
    cut_spots(excess);
    return true;
}

int excess_count_below(const Excess *excess, double squared) {
    return excess->count_within[(int)fmin(excess->radius_count,
                                          excess->span * sqrt(fmax(0, squared)) + 0.5)];
}

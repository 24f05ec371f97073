#include "common/sharpen/local.h"

#include "common/core/measure/correlation.h"
#include "common/core/transfer/transform.h"

#include <float.h>
#include <string.h>

/* The window is a Gaussian with this deviation, in periods of the resolution. A band of a volume
 * then holds some hundreds of independent numbers there, so that chance stays below the threshold.
 */
#define WINDOW_PERIODS 1.5
/* The bands are this share of their frequency apart, and go twice that to each side. */
#define BAND_STEP 0.07

/* A window that holds less of the halves than this is taken to be partly empty. */
#define LEAST_WEIGHT 0.3F

typedef struct {
    Transform transform;
    Grid cross, weights;
    float *ball; /* 1 where the halves hold something, on the transform's grid */
} Meter;

static void set_band(double frequency, float gain[RINGS]) {
    for (int ring = 0; ring < RINGS; ring++) {
        double away = fabs(ring_frequency(ring) / frequency - 1) / (2 * BAND_STEP);
        gain[ring] = away < 1 ? (float)square(cos(M_PI / 2 * away)) : 0;
    }
}

/* The transform holds the spectra of the halves. Leaves their correlation in `cross`. Each point
 * counts the same, or a sharp part would outshine a blurred one from far away. For normal values
 * that correlate c, the mean m of 2 a b / (a^2 + b^2) has c = 2 m / (1 + m^2). */
static void correlate_in_band(Meter *meter, double frequency, double window) {
    const Transform *transform = &meter->transform;
    float gain[RINGS], *const *values = transform->values;
    set_band(frequency, gain);
    for (int half = 0; half < HALVES; half++)
        transform_back_by_rings(transform, transform->spectrum[half], gain, false, values[half]);
    for (size_t i = 0; i < transform->pixel_count; i++) {
        float first = values[0][i], second = values[1][i];
        values[1][i] = meter->ball[i];
        values[0][i] =
            meter->ball[i] * 2 * first * second / (first * first + second * second + FLT_MIN);
    }
    for (int ring = 0; ring < RINGS; ring++)
        gain[ring] = (float)exp(-2 * square(M_PI * window * ring_frequency(ring)));
    for (int k = 0; k < 2; k++) {
        transform_forward(transform, values[k], transform->spectrum[2]);
        transform_back_by_rings(transform, transform->spectrum[2], gain, false, values[k]);
        transform_extract(transform, values[k], k ? &meter->weights : &meter->cross);
    }
    for (size_t i = 0; i < volume_of(meter->cross.size); i++) {
        float mean = meter->cross.values[i] / fmaxf(LEAST_WEIGHT, meter->weights.values[i]);
        meter->cross.values[i] = 2 * mean / (1 + mean * mean);
    }
}

static bool meter_init(Meter *meter, const Average *average, double window) {
    Transform *transform = &meter->transform;
    int dim = average->halves->dim, side = average->halves->size[0];
    if (!transform_make_cube(transform, dim,
                             fast_size(side + (int)fmin(side / 2.0, window), false)) ||
        !grid_new_cube(&meter->cross, &transform->pool, dim, side) ||
        !grid_new_cube(&meter->weights, &transform->pool, dim, side))
        return false;
    for (size_t i = 0; i < volume_of(meter->weights.size); i++)
        meter->weights.values[i] =
            average->halves[0].values[i] != average->halves[1].values[i] ? 1 : 0;
    transform_embed(transform, &meter->weights, meter->ball = transform->values[2]);
    for (int half = 0; half < HALVES; half++) {
        memcpy(meter->cross.values, average->halves[half].values,
               volume_of(meter->cross.size) * sizeof(float));
        grid_normalise(&meter->cross);
        transform_embed(transform, &meter->cross, transform->values[0]);
        transform_forward(transform, transform->values[0], transform->spectrum[half]);
    }
    return true;
}

/* A point's curve ends where it first falls below the threshold. `last` holds its correlation in
 * the band before, which is below the threshold once it has ended. */
static void follow_curves(const Grid *correlation, double frequency, float *last, float *periods) {
    for (size_t i = 0; i < volume_of(correlation->size); i++) {
        if (last[i] < HALVES_THRESHOLD)
            continue;
        float own = correlation->values[i];
        double short_by = own < HALVES_THRESHOLD ? (HALVES_THRESHOLD - own) / (last[i] - own) : 0;
        periods[i] = (float)((1 + BAND_STEP * short_by) / frequency);
        last[i] = own;
    }
}

bool measure_local_resolution(const Setup *setup, const Average *average, Pool *pool,
                              Grid *periods) {
    Meter meter = {0};
    double resolution = average_resolution(average),
           finest = fmax(2, fmax(average->agreement, average->cut_off)),
           coarsest = fmax(finest, setup->radius);
    float *last = NULL;
    bool ok = meter_init(&meter, average, WINDOW_PERIODS * resolution) &&
              grid_new_cube(periods, pool, meter.cross.dim, meter.cross.size[0]) &&
              (last = POOL_NEW(&meter.transform.pool, float, volume_of(periods->size)));
    for (size_t i = 0; ok && i < volume_of(periods->size); i++)
        last[i] = 1;
    for (int band = (int)(log(coarsest / finest) / log1p(BAND_STEP)); band >= 0 && ok; band--) {
        double period = finest * pow(1 + BAND_STEP, band);
        /* Coarser bands have fewer numbers, and need a wider window. */
        correlate_in_band(&meter, 1 / period,
                          WINDOW_PERIODS * fmax(period, sqrt(period * resolution)));
        follow_curves(&meter.cross, 1 / period, last, periods->values);
    }
    transform_free(&meter.transform);
    return ok;
}

/* Each point takes the two of a row of low-passed maps that lie round its period. */
bool filter_locally(const Grid *periods, const Grid *map) {
    Transform transform = {0};
    Grid passed;
    float finest, coarsest, gain[RINGS];
    grid_range(periods, &finest, &coarsest);
    size_t count = volume_of(map->size);
    bool ok = transform_make_cube(&transform, map->dim, fast_size(map->size[0] + 1, false)) &&
              grid_new_cube(&passed, &transform.pool, map->dim, map->size[0]);
    if (ok) {
        transform_embed(&transform, map, transform.values[0]);
        transform_forward(&transform, transform.values[0], transform.spectrum[0]);
        memset(map->values, 0, count * sizeof(float));
    }
    for (int band = 0; ok && finest * pow(1 + BAND_STEP, band - 1) < coarsest; band++) {
        double period = finest * pow(1 + BAND_STEP, band);
        for (int ring = 0; ring < RINGS; ring++) {
            double beyond = (ring_frequency(ring) * period - 1) / (2 * BAND_STEP) + 0.5;
            gain[ring] = (float)square(cos(M_PI / 2 * fmax(0, fmin(1, beyond))));
        }
        transform_back_by_rings(&transform, transform.spectrum[0], gain, false,
                                transform.values[0]);
        transform_extract(&transform, transform.values[0], &passed);
        for (size_t i = 0; i < count; i++)
            map->values[i] +=
                passed.values[i] * fmaxf(0, 1 - fabsf(logf(periods->values[i] / (float)period)) /
                                                    (float)log1p(BAND_STEP));
    }
    transform_free(&transform);
    return ok;
}

#include "common/core/whiten/typical.h"

#include <gsl/gsl_statistics_double.h>
#include <stddef.h>
#include <string.h>

/* The passband and the wedge are measured on about this many pixels. */
#define SOUNDED_PIXELS 2e6
/* Beyond these, the squares of a spectrum or their inverses leave the range of float32. */
#define LEAST_SPREAD 1e-16
#define MOST_SPREAD 1e17
/* A patch is too bright if it passes the median by this factor, and by this many robust deviations.
 * The views of a long molecule differ much, and the second allows for that. */
#define BRIGHT_FACTOR 1.7
#define BRIGHT_DEVIATIONS 8.0
/* The factor for a single pixel, which a rare view along a row of atoms can double. */
#define BRIGHT_PIXEL_FACTOR 3.0
enum { LEAST_ITEMS = 20 };

/* Hann's window, whose spectrum leaks next to nothing. Gives the sum of its squares. */
static double apply_window(const Transform *transform, const float *values, float *windowed) {
    Box box = box_of_size(transform->size);
    float *along = transform->values[2];
    double squares = 0;
    for (int x = 0; x < box.size[0]; x++)
        along[x] = (float)square(sin(M_PI * (x + 0.5) / box.size[0]));
    FOR_EACH_ROW (start, box) {
        float row = (float)square(sin(M_PI * (start[1] + 0.5) / box.size[1]) *
                                  sin(M_PI * (start[2] + 0.5) / box.size[2]));
        for (int x = 0; x < box.size[0]; x++) {
            *windowed++ = row * along[x] * *values++;
            squares += square(row * along[x]);
        }
    }
    return squares;
}

static void sound(Typical *typical) {
    const Transform *transform = &typical->transform;
    const Background *background = &typical->mender.background;
    float *pixels = transform->values[0];
    double plane[PLANE_TERMS];
    background_fit(background, pixels, plane);
    background_subtract(background, plane, pixels);
    for (size_t i = 0; i < transform->pixel_count; i++)
        pixels[i] /= (float)typical->mender.measures.spread;
    double squares = apply_window(transform, pixels, transform->values[1]);
    transform_forward(transform, transform->values[1], transform->spectrum[0]);
    transform_add_power(transform, transform->spectrum[0], 1 / squares, &typical->power);
    if (transform->dim == 3) {
        Spectrum power = spectrum_mean(&typical->power, 0);
        tilts_add(&typical->tilts, transform, transform->spectrum[0], &power);
    }
    for (size_t i = 0; i < transform->pixel_count; i++)
        pixels[i] *= ((const float *)background->mask.data)[i];
    transform_forward(transform, pixels, transform->spectrum[0]);
    transform_add_power(transform, transform->spectrum[0], 1 / background->squares[LEVEL],
                        &typical->noise);
    typical->sounded_pixels += (double)transform->pixel_count;
}

bool typical_add(Typical *typical, const Patches *patches) {
    Mender *mender = &typical->mender;
    Transform *transform = &typical->transform;
    if (!transform_reshape(transform, mender->setup->dim, patches->size, (Wedge){0}))
        return false;
    for (int64_t index = 0; index < patches->span.count; index++) {
        Patches patch = patches_slice(patches, index, 1);
        patch.values =
            memcpy(transform->values[0], patch.values, transform->pixel_count * sizeof(float));
        if (!mender_apply(mender, &(Cleaning){.dirt_rule = typical->dirt_rule}, &patch) ||
            !buffer_reserve(&typical->measures, typical->count + 1, sizeof(Measures)))
            return false;
        if (!(mender->measures.spread > 0))
            continue;
        ((Measures *)typical->measures.data)[typical->count++] = mender->measures;
        if (typical->sounded_pixels < SOUNDED_PIXELS)
            sound(typical);
    }
    return true;
}

/* Of the member at this offset. It leaves those values in `column`. */
static double median_of(const Typical *typical, size_t offset, double *column) {
    for (size_t i = 0; i < typical->count; i++)
        memcpy(&column[i], (const char *)typical->measures.data + i * sizeof(Measures) + offset,
               sizeof *column);
    return gsl_stats_median(column, 1, typical->count);
}

static double most_brightness(const Typical *typical, size_t way, double *column) {
    double median =
        median_of(typical, offsetof(Measures, brightness) + way * sizeof(double), column);
    return fmax((way == BY_PIXEL ? BRIGHT_PIXEL_FACTOR : BRIGHT_FACTOR) * median,
                median + BRIGHT_DEVIATIONS *
                             gsl_stats_mad(column, 1, typical->count, column + typical->count));
}

bool typical_conclude(const Typical *typical, Cleaning *cleaning, Tilts *tilts) {
    const Transform *transform = &typical->transform;
    if (typical->count == 0)
        return FAIL(transform->count ? "the first observations are all blank"
                                     : "the stream holds no observations");
    Pool pool = {0};
    double *column = POOL_NEW(&pool, double, 2 * typical->count);
    if (!column)
        return false;
    *cleaning =
        (Cleaning){.spread = median_of(typical, offsetof(Measures, spread), column),
                   .roughness = median_of(typical, offsetof(Measures, roughness), column),
                   .dirt_rule = typical->dirt_rule,
                   .spot = median_of(typical, offsetof(Measures, spot), column),
                   .passband = passband_find(&typical->power, &typical->noise,
                                             shortest_side(transform->dim, transform->size))};
    for (size_t way = 0; way < BRIGHTNESSES && typical->count >= LEAST_ITEMS; way++)
        cleaning->most_brightness[way] = most_brightness(typical, way, column);
    pool_free(&pool);
    double spread = cleaning->spread;
    if (!(spread > LEAST_SPREAD && spread < MOST_SPREAD))
        return FAIL("the values vary by %.3g, which is too %s to compute with; scale the data %s",
                    spread, spread < 1 ? "little" : "much", spread < 1 ? "up" : "down");
    return tilts_seen(&typical->tilts, tilts);
}

void typical_free(Typical *typical) {
    mender_free(&typical->mender);
    transform_free(&typical->transform);
    buffer_free(&typical->measures);
}

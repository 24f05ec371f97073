#include "common/core/whiten/survey.h"

#include <string.h>

/* Coefficients that an estimate of the power must rest on. */
#define LEAST_COEFFICIENTS 200.0
/* Noise is white while its power is within this share of the mean, and within the scatter. */
#define WHITE_TOLERANCE 0.08
/* Corners with less of the variance than this hold no noise to measure. */
#define NOISELESS_SHARE 0.01
/* No frequency is raised as if it had less of the mean power than this. */
#define POWER_FLOOR 1e-3
enum { DEBLURRING_STEPS = 24 };

bool survey_add(Survey *survey, const Patches *patches) {
    Mender *mender = &survey->mender;
    const Cleaning *cleaning = &survey->cleaning;
    const Background *background = &mender->background;
    Transform *transform = &survey->transform;
    if (!transform_reshape(transform, mender->setup->dim, patches->size, mender->setup->wedge))
        return false;
    for (int64_t index = 0; index < patches->span.count; index++) {
        Patches patch = patches_slice(patches, index, 1);
        float *pixels = patch.values =
            memcpy(transform->values[0], patch.values, transform->pixel_count * sizeof(float));
        if (!mender_apply(mender, cleaning, &patch))
            return false;
        if (is_outlier(cleaning, &mender->measures) || is_too_bright(cleaning, &mender->measures))
            continue;
        passband_fill(&cleaning->passband, mender->measures.spread, transform, &patch);
        double plane[PLANE_TERMS], squares = 0;
        background_fit(background, pixels, plane);
        background_subtract(background, plane, pixels);
        for (int term = 0; term < PLANE_TERMS; term++) {
            survey->planes[term] += plane[term];
            survey->plane_squares[term] += square(plane[term]);
        }
        for (size_t i = 0; i < transform->pixel_count; i++)
            squares += square(pixels[i] *= ((const float *)background->mask.data)[i]);
        survey->items++;
        survey->variance += squares / background->squares[LEVEL];
        transform_forward(transform, pixels, transform->spectrum[0]);
        transform_add_power(transform, transform->spectrum[0], 1 / background->squares[LEVEL],
                            &survey->power);
    }
    return true;
}

/* A plane fitted to each item's corners adds noise, so one plane serves all unless they differ by
 * more than that noise explains. */
static void conclude_background(const Survey *survey, Findings *findings) {
    const Background *background = &survey->mender.background;
    Cleaning *cleaning = &findings->cleaning;
    cleaning->fits_each = survey->mender.setup->model == MODEL_MTD || survey->items < 2;
    for (int term = 0; term < PLANE_TERMS; term++) {
        if (background->squares[term] == 0)
            continue;
        double mean = survey->planes[term] / survey->items,
               variance = fmax(0, survey->plane_squares[term] / survey->items - square(mean));
        double from_noise = survey->variance / survey->items / background->squares[term];
        cleaning->fits_each |= variance > from_noise * (1.5 + 4 * sqrt(2 / survey->items));
        cleaning->plane[term] = square(mean) > 9 * variance / survey->items ? mean : 0;
        double deviation = sqrt(fmax(0, variance - from_noise));
        if (term == LEVEL)
            findings->level_deviation = deviation;
        else
            findings->ramp_deviation =
                fmax(findings->ramp_deviation, deviation * background->size[term] / 2);
    }
}

/* With q a term of the plane, of norm 1 on the mask, and C the noise's covariance, whose spectrum
 * is in gain[0], taking q away changes the periodogram by <q, C q> |F q|^2 - 2 Re conj(F q) F mask
 * C q. */
static void allow_for_term(const Survey *survey, int term, float *periodogram) {
    const Background *background = &survey->mender.background;
    const Transform *transform = &survey->transform;
    const float *mask = background->mask.data;
    float *plain = transform->values[0], *coloured = transform->values[1];
    Box box = box_of_size(transform->size);
    FOR_EACH_POINT (pixel, box)
        plain[box_index(&box, pixel)] =
            mask[box_index(&box, pixel)] *
            (float)(background_term(background, term, pixel) / sqrt(background->squares[term]));
    transform_forward(transform, plain, transform->spectrum[0]);
    transform_back(transform, transform->spectrum[0], transform->gain[0], coloured);
    double variance = 0;
    for (size_t i = 0; i < transform->pixel_count; i++)
        variance += plain[i] * (coloured[i] *= mask[i]);
    transform_forward(transform, coloured, transform->spectrum[1]);
    for (size_t i = 0; i < transform->count; i++)
        periodogram[i] += (float)variance * power_of(transform->spectrum[0][i]) -
                          2 * crealf(conjf(transform->spectrum[0][i]) * transform->spectrum[1][i]);
}

/* The mean periodogram that noise of this power gives in the mask, where its autocorrelation is
 * multiplied by the mask's. */
static Spectrum expected_power(const Survey *survey, const Spectrum *power) {
    const Background *background = &survey->mender.background;
    const Transform *transform = &survey->transform;
    float complex *spectrum = transform->spectrum[0];
    float *lags = transform->values[0], *overlaps = transform->values[1],
          *periodogram = transform->gain[1];
    gain_of_spectrum(transform, power, transform->gain[0]);
    transform_forward(
        transform, memcpy(overlaps, background->mask.data, transform->pixel_count * sizeof(float)),
        spectrum);
    for (size_t i = 0; i < transform->count; i++)
        spectrum[i] = power_of(spectrum[i]);
    transform_back(transform, spectrum, NULL, overlaps);
    for (size_t i = 0; i < transform->count; i++)
        spectrum[i] = transform->gain[0][i];
    transform_back(transform, spectrum, NULL, lags);
    for (size_t i = 0; i < transform->pixel_count; i++)
        lags[i] *= overlaps[i];
    transform_forward(transform, lags, spectrum);
    for (size_t i = 0; i < transform->count; i++)
        periodogram[i] = crealf(spectrum[i]);
    for (int term = 0; term < PLANE_TERMS; term++)
        if (background->squares[term] > 0)
            allow_for_term(survey, term, periodogram);
    for (size_t i = 0; i < transform->count; i++)
        spectrum[i] = sqrtf(fmaxf(0, periodogram[i]) / (float)background->squares[LEVEL]);
    SpectrumSums sums = {0};
    transform_add_power(transform, spectrum, 1, &sums);
    return spectrum_mean(&sums, LEAST_COEFFICIENTS / survey->items);
}

/* Corners blur the spectrum. Van Cittert's iteration, with ratios, undoes most of that. */
static Spectrum deblurred(const Survey *survey, const Spectrum *seen) {
    Spectrum power = spectrum_flat(1);
    for (int step = 0; step < DEBLURRING_STEPS; step++) {
        Spectrum expected = expected_power(survey, &power);
        SpectrumSums ratios = {0};
        for (int knot = 1; knot < KNOTS; knot++)
            for (int other = 1; other < KNOTS; other++) {
                /* The corners cannot resolve finer detail than this. */
                double weight = survey->power.weight.at[other] * expected.at[other] /
                                power.at[other] *
                                exp(-square((knot_frequency(knot) - knot_frequency(other)) / 0.04));
                ratios.total.at[knot] +=
                    weight > 0 ? weight * seen->at[other] / expected.at[other] : 0;
                ratios.weight.at[knot] += weight;
            }
        Spectrum ratio = spectrum_mean(&ratios, 1e-3);
        for (int knot = 0; knot < KNOTS; knot++)
            power.at[knot] *= fmax(ratio.at[knot], 1e-30);
    }
    return power;
}

static bool is_white(const Survey *survey, const Spectrum *seen) {
    Spectrum flat = spectrum_flat(1);
    Spectrum expected = expected_power(survey, &flat);
    double total = 0, weight = 0,
           share = survey->mender.background.squares[LEVEL] / (double)survey->transform.pixel_count;
    for (int knot = 1; knot < KNOTS; knot++) {
        total += survey->power.weight.at[knot] * seen->at[knot];
        weight += survey->power.weight.at[knot] * expected.at[knot];
    }
    for (int knot = 1; knot < KNOTS; knot++) {
        double count = survey->power.weight.at[knot], scatter = sqrt(2 / fmax(1, share * count));
        if (count > 0 && fabs(seen->at[knot] * weight / (expected.at[knot] * total) - 1) >
                             WHITE_TOLERANCE + 5 * scatter)
            return false;
    }
    return true;
}

bool survey_conclude(Survey *survey, Findings *findings) {
    if (survey->items == 0)
        return FAIL("the first observations differ so much that none is typical");
    *findings =
        (Findings){.cleaning = survey->cleaning, .colour = 1, .whitening = spectrum_flat(1)};
    conclude_background(survey, findings);
    bool is_field = survey->mender.setup->model == MODEL_MTD;
    if (!is_field &&
        survey->variance / survey->items < NOISELESS_SHARE * square(survey->cleaning.spread)) {
        findings->cleaning.roughness = 0;
        return true;
    }
    Spectrum seen = spectrum_mean(&survey->power, LEAST_COEFFICIENTS),
             power = is_field ? seen : deblurred(survey, &seen);
    power.at[0] = power.at[1];
    double total = 0, weight = 0, lowest = INFINITY, highest = 0;
    for (int knot = 1; knot < KNOTS; knot++) {
        total += survey->power.weight.at[knot] * power.at[knot];
        weight += survey->power.weight.at[knot];
    }
    findings->sigma = sqrt(total / weight);
    if (is_white(survey, &seen))
        return true;
    for (int knot = 0; knot < KNOTS; knot++) {
        double share = fmax(POWER_FLOOR, power.at[knot] * weight / total);
        findings->whitening.at[knot] = 1 / sqrt(share);
        lowest = fmin(lowest, share);
        highest = fmax(highest, share);
    }
    findings->colour = highest / lowest;
    return true;
}

void survey_free(Survey *survey) {
    mender_free(&survey->mender);
    transform_free(&survey->transform);
}

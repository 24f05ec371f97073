#include "common/core/whiten/whitener.h"

#include <string.h>

/* An item's noise is its own if it differs from the typical by the first share, and by the second
 * over the root of its independent pixels, which is about five standard errors. */
#define NOISE_TOLERANCE 0.12
#define NOISE_SCATTER 8.0
/* No item is trusted as if its noise were this many times less, or more. */
#define MOST_NOISE_RATIO 4.0

static bool filter_patch(Whitener *whitener, const Patches *patch) {
    const Setup *setup = whitener->mender.setup;
    Transform *transform = &whitener->transform;
    bool is_new = memcmp(transform->size, patch->size, sizeof patch->size) != 0;
    if (!transform_reshape(transform, setup->dim, patch->size, setup->wedge))
        return false;
    if (is_new)
        gain_of_spectrum(transform, &setup->whitening, transform->gain[0]);
    passband_fill(&whitener->cleaning.passband, whitener->mender.measures.spread, transform, patch);
    if (!setup->is_whitened)
        return true;
    size_t bytes = transform->pixel_count * sizeof(float);
    transform_filter(transform, transform->gain[0],
                     memcpy(transform->values[0], patch->values, bytes));
    memcpy(patch->values, transform->values[0], bytes);
    return true;
}

static void scale_to_sigma(const Patches *patch, double sigma) {
    size_t count = volume_of(patch->size);
    double factor = sigma / sqrt(mean_square(patch->values, count));
    for (size_t i = 0; i < count; i++)
        patch->values[i] = (float)(factor * patch->values[i]);
}

static double own_noise(const Whitener *whitener, const Patches *patch) {
    double ratio = whitener->mender.measures.roughness / whitener->cleaning.roughness;
    double pixels =
        (double)volume_of(patch->size) /
        pow(fmax(1, whitener->cleaning.passband.period / 2), whitener->mender.setup->dim);
    return fabs(log(ratio)) < fmax(NOISE_TOLERANCE, NOISE_SCATTER / sqrt(pixels))
               ? 0
               : fmax(1 / MOST_NOISE_RATIO, fmin(MOST_NOISE_RATIO, ratio));
}

static void leave_out(LeftOut *left_out, const Patches *patch) {
    if (left_out->count++ == 0)
        left_out->first = patch->item;
    memset(patch->values, 0, volume_of(patch->size) * sizeof(float));
}

bool whitener_apply(Whitener *whitener, const Patches *patch, double *noise) {
    const Cleaning *cleaning = &whitener->cleaning;
    Mender *mender = &whitener->mender;
    WhitenerTally *tally = &whitener->tally;
    *noise = 0;
    if (!mender_apply(mender, cleaning, patch))
        return false;
    tally->patches++;
    tally->in_doubt += mender->dirt.is_in_doubt;
    tally->hot_pixels += mender->hot_pixels;
    tally->blank_shares += mender->blank_share;
    tally->dirt_shares += mender->dirt.share;
    tally->unevenness = fmax(tally->unevenness, mender->unevenness);
    bool is_bright = is_too_bright(cleaning, &mender->measures);
    if (is_bright || is_outlier(cleaning, &mender->measures)) {
        leave_out(is_bright ? &tally->bright : &tally->outliers, patch);
        return true;
    }
    double own[PLANE_TERMS];
    if (cleaning->fits_each)
        background_fit(&mender->background, patch->values, own);
    background_subtract(&mender->background, cleaning->fits_each ? own : cleaning->plane,
                        patch->values);
    if ((mender->setup->is_whitened || cleaning->passband.is_narrow) &&
        !filter_patch(whitener, patch))
        return false;
    dirt_fill(&mender->dirt, patch);
    if (cleaning->equalises)
        scale_to_sigma(patch, mender->setup->sigma);
    else if (cleaning->roughness != 0)
        *noise = own_noise(whitener, patch);
    tally->weighed += *noise > 0;
    return true;
}

static void join_left_out(LeftOut *total, LeftOut more) {
    if (more.count && (!total->count || more.first < total->first))
        total->first = more.first;
    total->count += more.count;
}

void whitener_tally_add(WhitenerTally *total, const WhitenerTally *more) {
    total->patches += more->patches;
    total->hot_pixels += more->hot_pixels;
    join_left_out(&total->outliers, more->outliers);
    join_left_out(&total->bright, more->bright);
    total->in_doubt += more->in_doubt;
    total->weighed += more->weighed;
    total->blank_shares += more->blank_shares;
    total->dirt_shares += more->dirt_shares;
    total->unevenness = fmax(total->unevenness, more->unevenness);
}

void whitener_free(Whitener *whitener) {
    mender_free(&whitener->mender);
    transform_free(&whitener->transform);
}

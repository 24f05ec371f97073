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

static bool give_own_noise(Whitener *whitener, Patches *patches, int64_t index) {
    double ratio = whitener->mender.measures.roughness / whitener->cleaning.roughness;
    double pixels =
        (double)volume_of(patches->size) /
        pow(fmax(1, whitener->cleaning.passband.period / 2), whitener->mender.setup->dim);
    if (fabs(log(ratio)) < fmax(NOISE_TOLERANCE, NOISE_SCATTER / sqrt(pixels)))
        return true;
    if (!patches->facts || patches->facts != whitener->facts.data) {
        if (!buffer_reserve(&whitener->facts, (size_t)patches->span.count, sizeof(Facts)))
            return false;
        for (int64_t i = 0; i < patches->span.count; i++)
            ((Facts *)whitener->facts.data)[i] = patches->facts ? patches->facts[i] : (Facts){0};
        patches->facts = whitener->facts.data;
    }
    ((Facts *)whitener->facts.data)[index].noise =
        fmax(1 / MOST_NOISE_RATIO, fmin(MOST_NOISE_RATIO, ratio));
    whitener->tally.weighed++;
    return true;
}

static void leave_out(LeftOut *left_out, const Patches *patch) {
    if (left_out->count++ == 0)
        left_out->first = patch->item;
    memset(patch->values, 0, volume_of(patch->size) * sizeof(float));
}

static bool whiten_patch(Whitener *whitener, Patches *patches, int64_t index) {
    const Cleaning *cleaning = &whitener->cleaning;
    Mender *mender = &whitener->mender;
    WhitenerTally *tally = &whitener->tally;
    Patches patch = patches_slice(patches, index, 1);
    if (!mender_apply(mender, cleaning, &patch))
        return false;
    tally->patches++;
    tally->in_doubt += mender->dirt.is_in_doubt;
    tally->hot_pixels += mender->hot_pixels;
    tally->blank_shares += mender->blank_share;
    tally->dirt_shares += mender->dirt.share;
    tally->unevenness = fmax(tally->unevenness, mender->unevenness);
    bool is_bright = is_too_bright(cleaning, &mender->measures);
    if (is_bright || is_outlier(cleaning, &mender->measures)) {
        leave_out(is_bright ? &tally->bright : &tally->outliers, &patch);
        return true;
    }
    double own[PLANE_TERMS];
    if (cleaning->fits_each)
        background_fit(&mender->background, patch.values, own);
    background_subtract(&mender->background, cleaning->fits_each ? own : cleaning->plane,
                        patch.values);
    if ((mender->setup->is_whitened || cleaning->passband.is_narrow) &&
        !filter_patch(whitener, &patch))
        return false;
    dirt_fill(&mender->dirt, &patch);
    if (cleaning->equalises)
        scale_to_sigma(&patch, mender->setup->sigma);
    return cleaning->equalises || cleaning->roughness == 0 ||
           give_own_noise(whitener, patches, index);
}

bool whitener_apply(Whitener *whitener, Patches *patches) {
    for (int64_t index = 0; index < patches->span.count; index++)
        if (!whiten_patch(whitener, patches, index))
            return false;
    return true;
}

void whitener_free(Whitener *whitener) {
    mender_free(&whitener->mender);
    transform_free(&whitener->transform);
    buffer_free(&whitener->facts);
}

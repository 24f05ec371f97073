#include "common/core/whiten/whitener.h"

#include <string.h>

static bool filter_patch(Whitener *whitener, const Patches *patch) {
    const Setup *setup = whitener->setup;
    Transform *transform = &whitener->transform;
    bool is_new = memcmp(transform->size, patch->size, sizeof patch->size) != 0;
    if (!transform_reshape(transform, setup->dim, patch->size, setup->wedge))
        return false;
    if (is_new)
        gain_of_spectrum(transform, &setup->whitening, transform->gain[0]);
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

bool whitener_apply(Whitener *whitener, const Patches *patches) {
    const Cleaning *cleaning = &whitener->cleaning;
    Background *background = &whitener->background;
    if (!background_reshape(background, whitener->setup, patches->size))
        return false;
    for (int64_t index = 0; index < patches->span.count; index++, whitener->patches++) {
        Patches patch = patches_slice(patches, index, 1);
        whitener->hot_pixels += mend_hot_pixels(background, whitener->setup->dim, patch.values);
        if (cleaning->masks_dirt &&
            !dirt_remove(&whitener->dirt, whitener->setup,
                         &(Grid){whitener->setup->dim,
                                 {patch.size[0], patch.size[1], patch.size[2]},
                                 patch.values}))
            return false;
        whitener->dirt_shares += whitener->dirt.share;
        if (is_outlier(cleaning, patch_spread(background, patch.values))) {
            if (whitener->outliers++ == 0)
                whitener->first_outlier = patch.item;
            memset(patch.values, 0, volume_of(patch.size) * sizeof(float));
            continue;
        }
        double own[PLANE_TERMS];
        if (cleaning->fits_each)
            background_fit(background, patch.values, own);
        background_subtract(background, cleaning->fits_each ? own : cleaning->plane, patch.values);
        if (whitener->setup->is_whitened && !filter_patch(whitener, &patch))
            return false;
        dirt_fill(&whitener->dirt, &patch);
        if (cleaning->equalises)
            scale_to_sigma(&patch, whitener->setup->sigma);
    }
    return true;
}

void whitener_free(Whitener *whitener) {
    buffer_free(&whitener->background.mask);
    buffer_free(&whitener->dirt.room);
    transform_free(&whitener->transform);
}

#include "common/core/whiten/mender.h"

#include "common/core/whiten/blanks.h"
#include "common/core/whiten/uneven.h"

/* In radii. */
#define LEVEL_WIDTH 0.25
/* The copies of a field are taken to make at least this share of the spots of a typical one. */
#define LEAST_SPOT_SHARE 0.9

static double mean_roughness(const Blocks *blocks) {
    double total = 0;
    for (size_t i = 0; i < blocks->count; i++)
        total += blocks->roughness[i];
    return total / (double)blocks->count;
}

static void measure_brightness(const Mender *mender, const Grid *item,
                               double brightness[BRIGHTNESSES]) {
    const Blocks *blocks = &mender->blocks;
    double plane[PLANE_TERMS];
    background_fit(&mender->background, item->values, plane);
    Grid levels = blocks->shape;
    float *level = levels.values = blocks->work[0];
    Box box = box_of_size(levels.size);
    FOR_EACH_POINT (point, box) {
        Box block = block_pixels(blocks, item->size, point);
        int middle[3] = {block.lo[0] + block.size[0] / 2, block.lo[1] + block.size[1] / 2,
                         block.lo[2] + block.size[2] / 2};
        *level++ = (float)(blocks->mean[box_index(&box, point)] -
                           background_at(&mender->background, plane, middle));
    }
    float low, high;
    grid_range(item, &low, &high);
    brightness[BY_PIXEL] = fmax(high - plane[LEVEL], plane[LEVEL] - low);
    blocks_smooth(blocks, LEVEL_WIDTH, levels.values);
    grid_range(&levels, &low, &high);
    brightness[BY_LEVEL] = fmaxf(high, -low);
    brightness[BY_ENERGY] = sqrt(mean_square(levels.values, blocks->count));
}

static bool mend_field(Mender *mender, const Cleaning *cleaning, const Grid *field) {
    Blocks *blocks = &mender->blocks;
    double roughness = mean_roughness(blocks);
    bool ok = dirt_remove(&mender->dirt, blocks, cleaning->dirt_rule,
                          LEAST_SPOT_SHARE * cleaning->spot * roughness, field);
    mender->measures.spot = roughness > 0 ? mender->dirt.spot / roughness : 0;
    mender->unevenness = even_out_noise(blocks, field);
    return ok;
}

bool mender_apply(Mender *mender, const Cleaning *cleaning, const Patches *patch) {
    const Setup *setup = mender->setup;
    Grid item = {setup->dim, {patch->size[0], patch->size[1], patch->size[2]}, patch->values};
    if (!background_reshape(&mender->background, setup, patch->size) ||
        !blanks_fill(&mender->marks, &mender->background, patch, &mender->blank_share))
        return false;
    mender->hot_pixels = mend_hot_pixels(&mender->background, setup->dim, patch->values);
    mender->unevenness = 1;
    mender->dirt.share = 0;
    mender->measures = (Measures){0};
    if (!blocks_measure(&mender->blocks, &item, assumed_radius(setup, patch->size)))
        return false;
    if (mender->blocks.count && cleaning->dirt_rule != DIRT_KEPT &&
        !mend_field(mender, cleaning, &item))
        return false;
    if (mender->blocks.count)
        mender->measures.roughness = mean_roughness(&mender->blocks);
    if (mender->blocks.count && setup->model != MODEL_MTD)
        measure_brightness(mender, &item, mender->measures.brightness);
    mender->measures.spread = patch_spread(&mender->background, patch->values);
    return true;
}

void mender_free(Mender *mender) {
    buffer_free(&mender->background.mask);
    buffer_free(&mender->blocks.room);
    buffer_free(&mender->dirt.spots.list);
    buffer_free(&mender->marks);
}

bool is_outlier(const Cleaning *cleaning, const Measures *measures) {
    double spread = measures->spread;
    if (cleaning->equalises) /* units may then differ as those of 8 and 16 bits do */
        return !(spread > cleaning->spread / 4096);
    return !(spread < 3 * cleaning->spread && spread > cleaning->spread / 4);
}

/* More noise, or a larger gain, raises the brightness of a good item too. */
bool is_too_bright(const Cleaning *cleaning, const Measures *measures) {
    double allowance = cleaning->roughness > 0 ? measures->roughness / cleaning->roughness : 1;
    bool is_beyond = false;
    for (int way = 0; way < BRIGHTNESSES; way++)
        is_beyond |=
            cleaning->most_brightness[way] > 0 &&
            measures->brightness[way] > fmax(1, allowance) * cleaning->most_brightness[way];
    return is_beyond;
}

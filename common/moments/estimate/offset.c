#include "common/moments/estimate/offset.h"

#define MEASURED_PIXELS 4e6
/* So many patches fix the noise and the peak. */
#define MEASURED_COPIES 64.0
/* In radii: the smoothing that shows copies, and that which finds all places near them. Those have
 * more than the given share of a copy within it. */
#define LEVEL_WIDTH 0.3
#define NEARNESS_WIDTH 0.5
#define NEAR_SHARE 0.02F
/* In deviations of the smoothed noise: a copy passes the first. Unless the peaks pass the second,
 * too much of the copies would be taken for background. */
#define COPY_DEVIATIONS 3.5
#define CLEAR_DEVIATIONS 12.0
/* An offset matters from this share of a copy's peak on, and is sure from this many errors. */
#define LEAST_SHARE 0.003
#define LEAST_ERRORS 6.0

static void add_between_copies(OffsetSums *sums, const float *level, double deviation,
                               double sigma) {
    const Blocks *blocks = &sums->blocks;
    float *near = blocks->work[1], median = blocks_median(blocks, level);
    for (size_t i = 0; i < blocks->count; i++)
        near[i] = fabsf(level[i] - median) > COPY_DEVIATIONS * deviation ? 1 : 0;
    blocks_smooth(blocks, NEARNESS_WIDTH, near);
    double pixels = pow(blocks->side, blocks->shape.dim);
    for (size_t i = 0; i < blocks->count; i++)
        if (near[i] < NEAR_SHARE) {
            sums->count += pixels;
            sums->total += pixels * blocks->mean[i];
            sums->variances += pixels * square(sigma);
        }
}

static bool add_corners(OffsetSums *sums, const Patches *patch) {
    if (!background_reshape(&sums->background, sums->setup, patch->size))
        return false;
    double plane[PLANE_TERMS], pixels = sums->background.squares[LEVEL];
    background_fit(&sums->background, patch->values, plane);
    sums->count += pixels;
    sums->total += pixels * plane[LEVEL];
    sums->variances += pixels * square(sums->sigmas / sums->items);
    return true;
}

static bool add_patch(OffsetSums *sums, const Patches *patch) {
    const Setup *setup = sums->setup;
    Blocks *blocks = &sums->blocks;
    if (setup->model != MODEL_MTD && sums->items >= MEASURED_COPIES)
        return add_corners(sums, patch);
    if (!blocks_measure(
            blocks,
            &(Grid){setup->dim, {patch->size[0], patch->size[1], patch->size[2]}, patch->values},
            setup->radius))
        return false;
    if (blocks->count == 0)
        return true;
    Grid level = blocks->shape;
    level.values =
        blocks_smooth(blocks, LEVEL_WIDTH, blocks_copy(blocks, blocks->mean, blocks->work[0]));
    float low, high;
    grid_range(&level, &low, &high);
    /* A Gaussian of deviation w averages about (2 sqrt(pi) w)^dim pixels. */
    double sigma = blocks_median(blocks, blocks->roughness), peak = fmaxf(high, -low),
           deviation = sigma / pow(fmax(blocks->side, 2 * sqrt(M_PI) * LEVEL_WIDTH * setup->radius),
                                   setup->dim / 2.0);
    sums->items++;
    sums->peaks += peak;
    sums->sigmas += sigma;
    if (setup->model != MODEL_MTD)
        return add_corners(sums, patch);
    if (high - low > CLEAR_DEVIATIONS * deviation)
        add_between_copies(sums, level.values, deviation, sigma);
    return true;
}

bool offset_add(OffsetSums *sums, const Patches *patches) {
    for (int64_t index = 0; index < patches->span.count && sums->pixels < MEASURED_PIXELS;
         index++) {
        Patches patch = patches_slice(patches, index, 1);
        sums->pixels += (double)volume_of(patch.size);
        if (!add_patch(sums, &patch))
            return false;
    }
    return true;
}

bool offset_check(const OffsetSums *sums) {
    if (sums->count == 0)
        return true;
    double level = sums->total / sums->count, error = sqrt(sums->variances) / sums->count;
    return !(fabs(level) > LEAST_ERRORS * error &&
             fabs(level) > LEAST_SHARE * sums->peaks / sums->items) ||
           FAIL("the background is not zero but %.3g, give or take %.1g, so these moments will be "
                "wrong; give import-obs --offset that level, or use recover-signal",
                level, error);
}

void offset_free(OffsetSums *sums) {
    buffer_free(&sums->background.mask);
    buffer_free(&sums->blocks.room);
}

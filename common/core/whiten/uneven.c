#include "common/core/whiten/uneven.h"

/* The level is smoothed over this many radii, and over at least these pixels, which fix it to about
 * 2%. */
#define LEVEL_WIDTH 1.0
#define LEAST_WIDTH_2D 20.0
#define LEAST_WIDTH_3D 6.0
/* The relative deviation of the level from which a field is uneven. */
#define LEAST_UNEVENNESS 0.1
/* With less of its variance in noise, a field is rough only where its copies are. */
#define LEAST_NOISE_SHARE 0.1
/* No part is scaled by more than this. */
#define MOST_GAIN 4.0F

double even_out_noise(const Blocks *blocks, const Grid *field) {
    double width = fmax(LEVEL_WIDTH, (field->dim == 2 ? LEAST_WIDTH_2D : LEAST_WIDTH_3D) /
                                         (blocks->side * blocks->radius));
    float *gain =
              blocks_smooth(blocks, width,
                            blocks_copy(blocks, blocks->roughness, blocks->work[BLOCK_ARRAYS - 1])),
          *level = blocks_smooth(blocks, width,
                                 blocks_copy(blocks, blocks->mean, blocks->work[BLOCK_ARRAYS - 2]));
    float usual = blocks_median(blocks, gain), low, high;
    double total = 0, squares = 0, variance = 0, count = (double)blocks->count;
    for (size_t i = 0; i < blocks->count && usual > 0; i++) {
        total += gain[i] =
            fmaxf(1 / MOST_GAIN, fminf(MOST_GAIN, usual / fmaxf(gain[i], usual / MOST_GAIN)));
        squares += square(gain[i]);
        variance += (blocks->variance[i] + square(blocks->mean[i] - level[i])) / count;
    }
    if (!(square(blocks_median(blocks, blocks->roughness)) > LEAST_NOISE_SHARE * variance) ||
        !(squares * count > (1 + square(LEAST_UNEVENNESS)) * square(total)))
        return 1;
    Box box = box_of_size(blocks->shape.size), whole = box_of_size(field->size);
    FOR_EACH_POINT (point, box) {
        size_t i = box_index(&box, point);
        blocks->roughness[i] *= (float)(count / total) * gain[i];
        Box block = block_pixels(blocks, field->size, point);
        FOR_EACH_POINT (pixel, block) {
            float *value = &field->values[box_index(&whole, pixel)];
            *value = level[i] + (float)(count / total) * gain[i] * (*value - level[i]);
        }
    }
    grid_range(&(Grid){1, {(int)blocks->count, 1, 1}, gain}, &low, &high);
    return high / low;
}

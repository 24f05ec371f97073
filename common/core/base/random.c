#include "common/core/base/random.h"

#include <Random123/philox.h>
#include <math.h>

static philox4x64_ctr_t draw_bits(Draw draw, int64_t block) {
    philox4x64_ctr_t counter = {
        {draw.purpose, (uint64_t)draw.item, (uint64_t)draw.place, (uint64_t)block}};
    philox4x64_key_t key = {{draw.seed, 0}};
    return philox4x64(counter, key);
}

void draw_uniform(Draw draw, double values[4]) {
    philox4x64_ctr_t bits = draw_bits(draw, 0);
    for (int i = 0; i < 4; i++)
        values[i] = ((double)(bits.v[i] >> 12) + 0.5) * 0x1p-52;
}

void draw_add_normal(Draw draw, int64_t first, int count, float sigma, float *values) {
    enum { BLOCK = 8 };
    for (int64_t block = first / BLOCK; block * BLOCK < first + count; block++) {
        philox4x64_ctr_t bits = draw_bits(draw, block);
        float normal[BLOCK];
        for (int i = 0; i < BLOCK; i += 2) {
            /* Box and Muller; 40 bits for the radius reach 7.5 sigma. */
            uint64_t word = bits.v[i / 2];
            float radius =
                sigma * sqrtf(-2 * logf(((float)(int64_t)(word >> 24) + 0.5F) * 0x1p-40F));
            float angle = (float)(int)(word & 0xffffff) * (float)(2 * M_PI * 0x1p-24);
            normal[i] = radius * cosf(angle);
            normal[i + 1] = radius * sinf(angle);
        }
        for (int i = 0; i < BLOCK; i++) {
            int64_t index = block * BLOCK + i - first;
            if (index >= 0 && index < count)
                values[index] += normal[i];
        }
    }
}

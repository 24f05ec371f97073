#include "common/simulate/microscope.h"

#include "common/core/base/random.h"

/* Where the extra power of coloured noise has halved, in cycles a pixel. */
#define COLOUR_CORNER 0.08

Ctf microscope_ctf(uint64_t seed, int64_t item) {
    double uniform[4];
    draw_uniform((Draw){seed, DRAW_DEFOCUS, item, 0}, uniform);
    double defocus = 1e4 + 1.5e4 * uniform[0];
    return (Ctf){defocus,          0.95 * defocus,    180 * uniform[1],
                 .kilovolts = 300, .aberration = 2.7, .amplitude_contrast = 0.1};
}

void microscope_image(const Microscope *microscope, const Ctf *ctf, const Transform *transform) {
    float *gain = transform->gain[0];
    gain_of_optics(transform, ctf, microscope->pixel_size, gain);
    transform_filter(transform, gain, transform->values[0]);
    double total = 0, weight = 0;
    for (size_t i = 0; i < transform->count; i++) {
        double power = 1 + microscope->colour /
                               (1 + square(ring_frequency(transform->ring[i]) / COLOUR_CORNER));
        gain[i] = transform->weight[i] ? (float)sqrt(power) : 0;
        total += transform->weight[i] * power;
        weight += transform->weight[i];
    }
    transform_filter(transform, gain, transform->values[1]);
    float scale = (float)sqrt(weight / total); /* colour leaves the variance as it was */
    for (size_t i = 0; i < transform->pixel_count; i++)
        transform->values[0][i] += scale * transform->values[1][i];
}

void microscope_add_ramp(const Microscope *microscope, uint64_t seed, int64_t item, Box field,
                         Box tile, float *pixels) {
    float plane[4] = {0};
    draw_add_normal((Draw){seed, DRAW_RAMP, item, 0}, 0, 4, (float)microscope->ramp, plane);
    FOR_EACH_POINT (pixel, tile) {
        double level = plane[3];
        for (int axis = 0; axis < 3 && field.size[axis] > 1; axis++)
            level += plane[axis] * (2.0 * pixel[axis] / (field.size[axis] - 1) - 1);
        *pixels++ += (float)level;
    }
}

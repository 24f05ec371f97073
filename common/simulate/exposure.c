#include "common/simulate/exposure.h"

#include "common/core/base/random.h"
#include "common/core/geometry/warp.h"

/* The specimen jumps over this share of the movie, and drifts throughout. */
#define JUMP_TIME 0.12
/* At an edge, the dome adds this share of the motion. */
#define DOME_SHARE 0.5
#define GAIN_DEVIATION 0.04F

bool exposure_start(Exposure *exposure, const Grid *specimen, bool has_gain) {
    Transform *transform = &exposure->transform;
    if (!transform_reshape(transform, 2, specimen->size, (Wedge){0}))
        return false;
    for (size_t i = 0; i < transform->pixel_count; i++) {
        transform->values[0][i] = specimen->values[i];
        transform->values[2][i] = 1;
    }
    transform_forward(transform, transform->values[0], transform->spectrum[0]);
    exposure->gain = *specimen;
    exposure->gain.values = transform->values[2];
    /* Every seed has the same camera. */
    for (int y = 0; y < specimen->size[1] && has_gain; y++)
        draw_add_normal((Draw){0, DRAW_GAIN, 0, y}, 0, specimen->size[0], GAIN_DEVIATION,
                        exposure->gain.values + (size_t)y * specimen->size[0]);
    return true;
}

/* In pixels, for a place from -1/2 to 1/2 across the field. */
static double shift_along(const Exposure *exposure, int frame, int axis, double place) {
    double turns[4], time = frame / (exposure->frames - 1.0), jump = 1 - exp(-time / JUMP_TIME);
    draw_uniform((Draw){exposure->seed, DRAW_MOTION, 0, 0}, turns);
    double first = 2 * M_PI * turns[0] - axis * M_PI_2, later = first + 2 * turns[1] - 1;
    return exposure->motion / exposure->dose.pixel_size *
           ((jump * cos(first) + time * cos(later)) / 2 + 2 * DOME_SHARE * jump * place);
}

/* Poisson's distribution, by inversion. */
static float count_of(double mean, double uniform) {
    int count = 0;
    for (double chance = exp(-mean); uniform > chance && chance > 0; chance *= mean / ++count)
        uniform -= chance;
    return (float)count;
}

static void expose_block(const Exposure *exposure, int frame, const int start[2]) {
    const Transform *transform = &exposure->transform;
    const int *size = transform->size;
    double corner[2], uniforms[4],
        mean = exposure->dose.per_frame * square(exposure->dose.pixel_size);
    float block[WARP_BLOCK][WARP_BLOCK];
    for (int axis = 0; axis < 2; axis++)
        corner[axis] =
            start[axis] -
            shift_along(exposure, frame, axis, (start[axis] + WARP_BLOCK / 2.0) / size[axis] - 0.5);
    warp_block(transform->values[0], box_of_size(size), size[1], corner, block);
    for (int y = 0; y < min_int(WARP_BLOCK, size[1] - start[1]); y++)
        for (int x = 0; x < min_int(WARP_BLOCK, size[0] - start[0]); x++) {
            int64_t pixel = (int64_t)(start[1] + y) * size[0] + start[0] + x;
            if (x % 4 == 0)
                draw_uniform((Draw){exposure->seed, DRAW_COUNTS, frame, pixel}, uniforms);
            double own =
                mean * (1 + exposure->contrast * block[y][x]) / exposure->gain.values[pixel];
            transform->values[1][pixel] =
                count_of(fmax(0, fmin(3 * MOST_MEAN_COUNTS, own)), uniforms[x % 4]);
        }
}

Grid exposure_frame(const Exposure *exposure, int frame) {
    const Transform *transform = &exposure->transform;
    float left[RINGS];
    for (int ring = 0; ring < RINGS; ring++)
        left[ring] = (float)signal_left(&exposure->dose, frame, ring_frequency(ring));
    transform_back_by_rings(transform, transform->spectrum[0], left, false, transform->values[0]);
    for (int y = 0; y < transform->size[1]; y += WARP_BLOCK)
        for (int x = 0; x < transform->size[0]; x += WARP_BLOCK)
            expose_block(exposure, frame, (int[]){x, y});
    Grid counts = exposure->gain;
    counts.values = transform->values[1];
    return counts;
}

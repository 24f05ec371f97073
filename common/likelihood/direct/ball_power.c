#include "common/likelihood/direct/ball_power.h"

#include <string.h>

/* In cycles a coarse sample: further out, the filter of the coarse data leaves too little. */
#define HIGHEST_FREQUENCY 0.4
/* In shells: the ball blurs the spectrum, so its lowest coefficient stands for this frequency. */
#define LOWEST_FREQUENCY 0.4

bool ball_power_prepare(Searcher *searcher) {
    const Ball *ball = &searcher->references->coarse.ball;
    return transform_make_cube(&searcher->ball, ball->dim,
                               fast_size(2 * (int)(ball->radius / ball->stride) + 1, false));
}

static void take_samples(const Searcher *searcher, const double centre[3], float *samples) {
    const Ball *ball = &searcher->references->coarse.ball;
    Grid data = item_array(&searcher->item, MATCHED_COARSE);
    int side = searcher->ball.size[0], middle[3];
    for (int axis = 0; axis < 3; axis++)
        middle[axis] = (int)lround(centre[axis]);
    memset(samples, 0, searcher->ball.pixel_count * sizeof *samples);
    for (int i = 0; i < ball->count; i++) {
        size_t from = 0, to = 0;
        for (int axis = ball->dim - 1; axis >= 0; axis--) {
            int offset = (int)ball->coordinate[axis][i];
            from = from * data.size[axis] + wrap(middle[axis] + offset, data.size[axis]);
            to = to * side + offset / ball->stride + side / 2;
        }
        samples[to] = data.values[from];
    }
}

/* Noise that fills a share of the box gives each coefficient that share of a degree of freedom. */
BallPower ball_power_at(const Searcher *searcher, const double centre[3]) {
    const Setup *setup = searcher->references->setup;
    const Ball *ball = &searcher->references->coarse.ball;
    const Transform *transform = &searcher->ball;
    take_samples(searcher, centre, transform->values[0]);
    transform_forward(transform, transform->values[0], transform->spectrum[0]);
    int side = transform->size[0];
    BallPower power = {.count = min_int(LUMP_SHELLS, (int)(HIGHEST_FREQUENCY * side + 0.5))};
    for (size_t i = 0; i < transform->count; i++) {
        int shell = (int)(side * ring_frequency(transform->ring[i]) + 0.5);
        if (shell >= power.count)
            continue;
        power.at[shell].energy +=
            (double)transform->weight[i] * power_of(transform->spectrum[0][i]);
        power.at[shell].freedom += transform->weight[i];
    }
    double box = (double)transform->pixel_count, cell = pow(ball->stride, ball->dim),
           measured = wedge_is_set(setup->wedge) ? (setup->wedge.high - setup->wedge.low) / 180 : 1;
    for (int shell = 0; shell < power.count; shell++) {
        double frequency = fmax(LOWEST_FREQUENCY, shell) / (side * ball->stride),
               weight = spectrum_at(&searcher->item.weight, ring_of(frequency));
        power.at[shell].frequency = frequency * setup->radius;
        power.at[shell].weight = weight;
        power.at[shell].energy *= weight > 0 ? cell / (box * weight) : 0;
        power.at[shell].freedom *= measured * ball->count / box;
    }
    return power;
}

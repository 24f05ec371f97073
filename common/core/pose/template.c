#include "common/core/pose/template.h"

#include <string.h>

/* Half the step of a central difference, in pixels. */
#define DIFFERENCE_STEP 0.1

bool template_init(Template *template, Pool *pool, const Ball *ball) {
    *template = (Template){.ball = ball, .values = POOL_NEW(pool, float, ball->padded)};
    for (int motion = 0; motion < MOTIONS; motion++)
        template->change[motion] = POOL_NEW(pool, float, ball->padded);
    for (int i = 0; i < 3; i++)
        template->scratch[i] = POOL_NEW(pool, float, ball->padded);
    /* Room for a ball that is a pixel wider and shifted by a pixel, and for the spline's taps. */
    return grid_new_cube(&template->spline, pool, ball->dim, 2 * ((int)ball->radius + 5) + 1) &&
           !pool->failed;
}

Spectrum template_low_pass(int stride) {
    Spectrum gain = spectrum_flat(1);
    for (int knot = 0; knot < KNOTS && stride > 1; knot++)
        gain.at[knot] =
            square(sin(M_PI / 2 * fmax(0, fmin(1, (0.55 - stride * knot_frequency(knot)) / 0.2))));
    return gain;
}

static void take_spline(Template *template, const Transform *transform, const Spectrum *low_pass,
                        const Spectrum *weight) {
    float gain[RINGS];
    spectrum_to_rings(low_pass, weight, gain);
    transform_back_by_rings(transform, transform->spectrum[0], gain, true, transform->values[0]);
    transform_extract(transform, transform->values[0], &template->spline);
}

/* Minus the gradient of the spline. `spare` holds as many values as each component. */
static void take_descent(const Template *template, const Kernels *kernels, float *const descent[3],
                         float *spare) {
    const Ball *ball = template->ball;
    for (int axis = 0; axis < ball->dim; axis++) {
        Pose pose = {rotation_identity(), {0}};
        pose.centre[axis] = -DIFFERENCE_STEP;
        kernels->sample(&template->spline, &pose, ball, descent[axis]);
        pose.centre[axis] = DIFFERENCE_STEP;
        kernels->sample(&template->spline, &pose, ball, spare);
        for (int i = 0; i < ball->count; i++)
            descent[axis][i] = (descent[axis][i] - spare[i]) * (float)(0.5 / DIFFERENCE_STEP);
    }
}

static void changes_at(const Ball *ball, float *const descent[3], int i, double change[MOTIONS]) {
    double point[3];
    for (int axis = 0; axis < 3; axis++) {
        point[axis] = ball->coordinate[axis][i];
        change[axis] = descent[axis][i];
    }
    cross_product(point, change, change + 3);
}

void template_set(Template *template, const Kernels *kernels, const Transform *transform,
                  const Spectrum *weight) {
    const Ball *ball = template->ball;
    Spectrum low_pass = template_low_pass(ball->stride);
    double cell = pow(ball->stride, ball->dim);

    take_spline(template, transform, &low_pass, weight);
    take_descent(template, kernels, template->scratch, template->values);
    take_spline(template, transform, &low_pass, NULL);
    take_descent(template, kernels, template->change, template->values);
    kernels->sample(&template->spline, &(Pose){rotation_identity(), {0}}, ball, template->values);
    memset(template->curvature, 0, sizeof template->curvature);
    for (int i = 0; i < ball->count; i++) {
        double plain[MOTIONS] = {0}, weighted[MOTIONS] = {0};
        changes_at(ball, template->change, i, plain);
        changes_at(ball, template->scratch, i, weighted);
        template->values[i] *= (float)cell;
        for (int a = 0; a < MOTIONS; a++) {
            template->change[a][i] = (float)(cell * plain[a]);
            for (int b = 0; b < MOTIONS; b++)
                template->curvature[a][b] +=
                    cell *(plain[a] * weighted[b] + plain[b] * weighted[a]) / 2;
        }
    }
}

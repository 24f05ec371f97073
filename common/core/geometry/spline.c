#include "common/core/geometry/spline_parts.h"

#include <string.h>

/* Inverts the filter (1, 4, 1) / 6 by a causal and an anticausal recursion. */
static void fit_line(float *line, int count, size_t stride) {
    const double pole = sqrt(3) - 2;
    const int horizon = 16; /* pole^16 is below float precision */
    double state = 0;
    for (int i = horizon; i > 0; i--)
        state = line[mirror(i, count) * stride] + pole * state;
    for (int i = 0; i < count; i++) {
        state = line[i * stride] + pole * state;
        line[i * stride] = (float)state;
    }
    state = pole / (pole * pole - 1) * (state + pole * line[(count - 2) * stride]);
    line[(count - 1) * stride] = (float)(6 * state);
    for (int i = count - 2; i >= 0; i--) {
        state = pole * (state - line[i * stride]);
        line[i * stride] = (float)(6 * state);
    }
}

bool spline_fit(const Grid *samples, Pool *pool, Grid *spline) {
    size_t count = volume_of(samples->size), stride = 1;
    float *values = POOL_NEW(pool, float, count);
    if (!values)
        return false;
    memcpy(values, samples->values, count * sizeof *values);
    *spline = *samples;
    spline->values = values;
    for (int axis = 0; axis < spline->dim; axis++) {
        int length = spline->size[axis];
        for (size_t slab = 0; slab < count && length > 1; slab += stride * length)
            for (size_t i = 0; i < stride; i++)
                fit_line(values + slab + i, length, stride);
        stride *= length;
    }
    return true;
}

/* The four coefficients along one axis that a point depends on. */
typedef struct {
    size_t offset[4];
    float weight[4];
} Taps;

static inline Taps taps_along(const Grid *spline, const double point[3], int axis) {
    int size = spline->size[axis], centre = size / 2;
    size_t stride = axis == 0 ? 1 : (size_t)spline->size[0] * (axis == 1 ? 1 : spline->size[1]);
    double position = point[axis] + centre;
    int cell = (int)position - (position < (int)position);
    float t = (float)(position - cell), s = 1 - t;
    Taps taps = {.weight = {s * s * s * (1.F / 6), 2.F / 3 - t * t * (1 - t / 2),
                            2.F / 3 - s * s * (1 - s / 2), t * t * t * (1.F / 6)}};
    for (int i = 0; i < 4; i++)
        taps.offset[i] = stride * mirror(cell - 1 + i, size);
    return taps;
}

static inline float section_value(const float *section, const Taps *x, const Taps *y) {
    float value = 0;
    for (int j = 0; j < 4; j++) {
        const float *row = section + y->offset[j];
        value +=
            y->weight[j] * ((x->weight[0] * row[x->offset[0]] + x->weight[1] * row[x->offset[1]]) +
                            (x->weight[2] * row[x->offset[2]] + x->weight[3] * row[x->offset[3]]));
    }
    return value;
}

float spline_value(const Grid *spline, const double point[3]) {
    Taps x = taps_along(spline, point, 0), y = taps_along(spline, point, 1);
    if (spline->dim == 2)
        return section_value(spline->values, &x, &y);
    Taps z = taps_along(spline, point, 2);
    float value = 0;
    for (int k = 0; k < 4; k++)
        value += z.weight[k] * section_value(spline->values + z.offset[k], &x, &y);
    return value;
}

static void spread_value(Grid *spline, const double point[3], float value) {
    Taps x = taps_along(spline, point, 0), y = taps_along(spline, point, 1);
    Taps z = spline->dim == 3 ? taps_along(spline, point, 2) : (Taps){.weight = {1}};
    for (int k = 0; k < (spline->dim == 3 ? 4 : 1); k++)
        for (int j = 0; j < 4; j++)
            for (int i = 0; i < 4; i++)
                spline->values[z.offset[k] + y.offset[j] + x.offset[i]] +=
                    value * z.weight[k] * y.weight[j] * x.weight[i];
}

void spline_paint(const Grid *spline, double radius, const Pose *pose, Box box, float *pixels) {
    spline_paint_scaled(spline, radius, pose, 1, box, pixels);
}

void spline_paint_scaled(const Grid *spline, double radius, const Pose *pose, float scale, Box box,
                         float *pixels) {
    Box covered = covered_box(radius, pose, box);
    double point[3];
    FOR_EACH_POINT (pixel, covered)
        if (pull_back(pose, pixel, point) <= radius * radius)
            pixels[box_index(&box, pixel)] += scale * spline_value(spline, point);
}

void spline_paint_adjoint(Grid *spline, double radius, const Pose *pose, Box box,
                          const float *pixels) {
    Box covered = covered_box(radius, pose, box);
    double point[3];
    FOR_EACH_POINT (pixel, covered)
        if (pull_back(pose, pixel, point) <= radius * radius)
            spread_value(spline, point, pixels[box_index(&box, pixel)]);
}

#include "common/simulate/specimen.h"

#include "common/core/base/random.h"
#include "common/core/geometry/spline.h"

#include <string.h>

bool phantom_make(Pool *pool, int dim, Grid *phantom) {
    const int side = dim == 2 ? 256 : 48, blobs = dim == 2 ? 28 : 24;
    if (!grid_new_cube(phantom, pool, dim, side))
        return false;
    Box box = grid_centred_box(phantom);
    for (size_t i = 0; i < volume_of(box.size); i++)
        phantom->values[i] = 0.5F;
    for (int blob = 0; blob < blobs; blob++) {
        double centre[3];
        spread_point(dim, blob * (blob + 3), centre); /* a quadratic index breaks up the lattice */
        double width = side * (dim == 2 ? 0.02 + 0.1 / (1 + 0.4 * blob) : 0.05 + 0.08 / (1 + blob));
        double height = blob % 3 == 2 ? -0.3 : 0.5 + 0.1 * (blob % 5);
        FOR_EACH_POINT (pixel, box) {
            double squared = 0;
            for (int axis = 0; axis < 3; axis++)
                squared += square((pixel[axis] - 0.65 * side * centre[axis]) / width);
            if (squared < 50)
                phantom->values[box_index(&box, pixel)] += (float)(height * exp(-squared / 2));
        }
    }
    return true;
}

bool beads_make(Pool *pool, int dim, uint64_t seed, Grid *beads) {
    const int side = 52, count = 200;
    const double stride = 4.5, width = 1.8, reach = 20;
    if (!grid_new_cube(beads, pool, dim, side))
        return false;
    Box box = grid_centred_box(beads);
    double centre[3] = {0};
    for (int bead = 0, attempt = 0; bead < count; attempt++) {
        float normal[3] = {0};
        draw_add_normal((Draw){seed, DRAW_BEAD, attempt, 0}, 0, 3, 1, normal);
        double next[3] = {normal[0], normal[1], normal[2]};
        normalise(next);
        for (int axis = 0; axis < 3; axis++)
            next[axis] = centre[axis] + stride * next[axis];
        if (dot_product(next, next) > square(reach))
            continue;
        bead++;
        Box near = box_around_origin(dim, (int)(5 * width));
        for (int axis = 0; axis < 3; axis++) {
            centre[axis] = next[axis];
            near.lo[axis] += axis < dim ? (int)lround(centre[axis]) : 0;
        }
        near = box_intersection(near, box);
        FOR_EACH_POINT (pixel, near) {
            double squared = 0;
            for (int axis = 0; axis < (dim == 2 ? 2 : 3); axis++)
                squared += square((pixel[axis] - centre[axis]) / width);
            beads->values[box_index(&box, pixel)] += (float)exp(-squared / 2);
        }
    }
    return true;
}

double cropping_step(const Cropping *cropping, const Grid *source) {
    int shortest = source->size[0];
    for (int axis = 1; axis < source->dim; axis++)
        shortest = min_int(shortest, source->size[axis]);
    return cropping->crop * shortest / (2 * cropping->radius);
}

/* A Gaussian along one axis; the edge pixels go on outwards. */
static bool smooth_along(Grid *grid, Pool *pool, int axis, double width) {
    int length = grid->size[axis], half = (int)(4 * width + 0.5);
    double *line = POOL_NEW(pool, double, length + 2 * half);
    double *kernel = POOL_NEW(pool, double, 2 * half + 1), total = 0;
    if (pool->failed)
        return false;
    for (int k = 0; k <= 2 * half; k++)
        total += kernel[k] = exp(-0.5 * square((k - half) / width));
    Box box = box_of_size(grid->size), starts = box;
    starts.size[axis] = 1;
    size_t stride = box_index(&box, (int[]){axis == 0, axis == 1, axis == 2});
    FOR_EACH_POINT (start, starts) {
        float *values = grid->values + box_index(&box, start);
        for (int i = 0; i < length + 2 * half; i++)
            line[i] = values[stride * min_int(length - 1, max_int(0, i - half))];
        for (int i = 0; i < length; i++) {
            double sum = 0;
#pragma omp simd reduction(+ : sum)
            for (int k = 0; k <= 2 * half; k++)
                sum += kernel[k] * line[i + k];
            values[stride * i] = (float)(sum / total);
        }
    }
    return true;
}

static void resample(const Grid *spline, double step, Grid *signal) {
    Box box = grid_centred_box(signal);
    FOR_EACH_POINT (pixel, box) {
        double point[3] = {0};
        for (int axis = 0; axis < 3; axis++) {
            /* The ball is centred on the middle of the source, between pixels if its side is even.
             */
            int side = spline->size[axis], centre = side / 2;
            point[axis] = fmax(0, fmin(side - 1, pixel[axis] * step + (side - 1) / 2.0)) - centre;
        }
        signal->values[box_index(&box, pixel)] = spline_value(spline, point);
    }
}

static bool symmetrise(Grid *signal, const Symmetry *symmetry, Pool *scratch) {
    Grid spline;
    if (!spline_fit(signal, scratch, &spline))
        return false;
    memset(signal->values, 0, volume_of(signal->size) * sizeof(float));
    int half_side = signal->size[0] / 2;
    for (int i = 0; i < symmetry->order; i++)
        spline_paint_scaled(&spline, half_side, &(Pose){symmetry->elements[i], {0}},
                            1 / (float)symmetry->order, grid_centred_box(signal), signal->values);
    return true;
}

static bool normalise_signal(Grid *signal, const Cropping *cropping) {
    Box box = grid_centred_box(signal);
    size_t count = volume_of(box.size);
    double peak = 0, deepest = 0, squares = 0, inside = 0;
    for (size_t i = 0; i < count; i++) {
        peak = fmax(peak, signal->values[i]);
        deepest = fmax(deepest, -signal->values[i]);
    }
    double level = cropping->envelope * (peak > 0 ? peak : deepest);
    FOR_EACH_POINT (pixel, box)
        if (point_norm(pixel) <= cropping->radius) {
            squares += square(signal->values[box_index(&box, pixel)] + level);
            inside++;
        }
    if (!(squares > 0 && isfinite(squares)))
        return FAIL("the signal is %s inside its ball", squares == 0 ? "zero" : "too large");
    for (size_t i = 0; i < count; i++)
        signal->values[i] = (float)((signal->values[i] + level) / sqrt(squares / inside));
    return true;
}

bool specimen_make(Pool *pool, Grid *source, const Cropping *cropping, Grid *signal) {
    double step = cropping_step(cropping, source);
    Pool scratch = {0};
    bool ok = grid_new_cube(signal, pool, source->dim, signal_side(cropping->radius));
    for (int axis = 0; axis < source->dim && step > 1; axis++)
        ok = ok && smooth_along(source, &scratch, axis, step / 2);
    Grid spline;
    ok = ok && spline_fit(source, &scratch, &spline);
    if (ok)
        resample(&spline, step, signal);
    ok = ok && (!cropping->symmetry || symmetrise(signal, cropping->symmetry, &scratch));
    pool_free(&scratch);
    return ok && normalise_signal(signal, cropping);
}

#include "common/core/whiten/cleaning.h"

#include <gsl/gsl_sort_float.h>
#include <string.h>

/* A hot pixel is this many spreads beyond all its neighbours but one, which may be hot too, and
 * this many times their range, which the top of a narrow spot is not. */
#define HOT_SPREADS 5.0
#define HOT_RANGES 1.5
/* The radius that is assumed when none is known, as a share of the side. */
#define DEFAULT_RADIUS_SHARE 0.35
enum { MAX_MENDING_ROUNDS = 4 };

int shortest_side(int dim, const int size[3]) {
    return min_int(min_int(size[0], size[1]), size[dim - 1]);
}

double assumed_radius(const Setup *setup, const int size[3]) {
    return setup->radius > 0 ? setup->radius
                             : DEFAULT_RADIUS_SHARE * shortest_side(setup->dim, size);
}

static bool is_background(const Setup *setup, const int size[3], const int pixel[3]) {
    double radius = fmin(assumed_radius(setup, size), (shortest_side(setup->dim, size) - 1) / 2.0),
           squared = 0;
    for (int axis = 0; axis < (setup->dim == 2 ? 2 : 3); axis++) {
        double play = setup->model == MODEL_SO ? 0.5 : size[axis] / 2.0 - radius;
        squared += square(fmax(0, fabs(pixel[axis] - (size[axis] - 1) / 2.0) - play));
    }
    return squared > square(radius);
}

double background_term(const Background *background, int term, const int pixel[3]) {
    return term == LEVEL ? 1 : pixel[term] - (background->size[term] - 1) / 2.0;
}

bool background_reshape(Background *background, const Setup *setup, const int size[3]) {
    if (memcmp(size, background->size, sizeof background->size) == 0)
        return true;
    if (!buffer_reserve(&background->mask, volume_of(size), sizeof(float)))
        return false;
    *background = (Background){{size[0], size[1], size[2]}, background->mask, {0}};
    float *mask = background->mask.data;
    Box box = box_of_size(size);
    FOR_EACH_POINT (pixel, box) {
        *mask = setup->model == MODEL_MTD || is_background(setup, size, pixel) ? 1 : 0;
        for (int term = 0; term < PLANE_TERMS; term++)
            background->squares[term] += *mask * square(background_term(background, term, pixel));
        mask++;
    }
    return background->squares[LEVEL] > 0 ||
           FAIL("the patches are too small to show any background");
}

void background_fit(const Background *background, const float *pixels, double plane[PLANE_TERMS]) {
    const float *mask = background->mask.data;
    Box box = box_of_size(background->size);
    memset(plane, 0, PLANE_TERMS * sizeof *plane);
    FOR_EACH_ROW (start, box) {
        double total = 0, moment = 0;
#pragma omp simd reduction(+ : total, moment)
        for (int x = 0; x < box.size[0]; x++) {
            total += (double)mask[x] * pixels[x];
            moment += (double)mask[x] * pixels[x] * x;
        }
        plane[0] += moment;
        for (int term = 0; term < PLANE_TERMS; term++)
            plane[term] += total * background_term(background, term, start);
        mask += box.size[0];
        pixels += box.size[0];
    }
    for (int term = 0; term < PLANE_TERMS; term++)
        plane[term] = background->squares[term] > 0 ? plane[term] / background->squares[term] : 0;
}

double background_at(const Background *background, const double plane[PLANE_TERMS],
                     const int pixel[3]) {
    double value = 0;
    for (int term = 0; term < PLANE_TERMS; term++)
        value += plane[term] * background_term(background, term, pixel);
    return value;
}

void background_subtract(const Background *background, const double plane[PLANE_TERMS],
                         float *pixels) {
    Box box = box_of_size(background->size);
    FOR_EACH_ROW (start, box) {
        double first = background_at(background, plane, start);
        for (int x = 0; x < box.size[0]; x++)
            pixels[x] = (float)(pixels[x] - first - plane[0] * x);
        pixels += box.size[0];
    }
}

static double spread_about(const Background *background, const double plane[PLANE_TERMS],
                           const float *pixels) {
    Box box = box_of_size(background->size);
    double squares = 0;
    FOR_EACH_ROW (start, box) {
        double first = background_at(background, plane, start);
#pragma omp simd reduction(+ : squares)
        for (int x = 0; x < box.size[0]; x++)
            squares += square(pixels[x] - first - plane[0] * x);
        pixels += box.size[0];
    }
    return sqrt(squares / (double)volume_of(box.size));
}

double patch_spread(const Background *background, const float *pixels) {
    double plane[PLANE_TERMS];
    background_fit(background, pixels, plane);
    return spread_about(background, plane, pixels);
}

static bool mend_pixel(Box box, int dim, const int pixel[3], double spread, float *pixels) {
    float near[27], *own = &pixels[box_index(&box, pixel)];
    size_t count = 0;
    Box neighbours =
        box_intersection(box_grown((Box){{pixel[0], pixel[1], pixel[2]}, {1, 1, 1}}, dim, 1), box);
    FOR_EACH_POINT (other, neighbours)
        if (&pixels[box_index(&box, other)] != own)
            near[count++] = pixels[box_index(&box, other)];
    if (count < 3)
        return false;
    gsl_sort_float(near, 1, count);
    double low = near[1], high = near[count - 2], excess = fmax(*own - high, low - *own);
    if (excess <= HOT_SPREADS * spread || excess <= HOT_RANGES * (high - low))
        return false;
    *own = near[count / 2];
    return true;
}

int64_t mend_hot_pixels(const Background *background, int dim, float *pixels) {
    Box box = box_of_size(background->size);
    int64_t mended = 0, before = -1;
    /* The hottest inflate the spread, and so hide the others until the next round. */
    for (int round = 0; round < MAX_MENDING_ROUNDS && mended > before; round++) {
        double plane[PLANE_TERMS];
        background_fit(background, pixels, plane);
        double spread = spread_about(background, plane, pixels);
        before = mended;
        FOR_EACH_ROW (start, box) {
            double first = background_at(background, plane, start);
            const float *row = pixels + box_index(&box, start);
            for (int x = 0; x < box.size[0]; x++)
                if (fabs(row[x] - first - plane[0] * x) > HOT_SPREADS * spread)
                    mended += mend_pixel(box, dim, (int[]){x, start[1], start[2]}, spread, pixels);
        }
    }
    return mended;
}

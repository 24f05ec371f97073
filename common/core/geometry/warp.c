#include "common/core/geometry/warp.h"

/* Lanczos's, whose sines differ between the taps only by a known turn. */
int warp_weights(double place, float weights[WARP_TAPS]) {
    static const float TURNS[WARP_TAPS][2] = {
        {-0.70710678F, 0.70710678F}, {0, 1},  {0.70710678F, 0.70710678F},   {1, 0},
        {0.70710678F, -0.70710678F}, {0, -1}, {-0.70710678F, -0.70710678F}, {-1, 0}};
    double whole = floor(place);
    float part = fmaxf(1e-5F, fminf(1 - 1e-5F, (float)(place - whole))), total = 0;
    float sine = sinf((float)M_PI / 4 * part), cosine = cosf((float)M_PI / 4 * part);
    for (int tap = 0; tap < WARP_TAPS; tap++) {
        float x = part + (float)(WARP_BEFORE - tap);
        total += weights[tap] =
            (tap % 2 ? 1.F : -1.F) * (sine * TURNS[tap][0] + cosine * TURNS[tap][1]) / (x * x);
    }
    for (int tap = 0; tap < WARP_TAPS; tap++)
        weights[tap] /= total;
    return (int)whole - WARP_BEFORE;
}

static float value_along(const float *line, size_t stride, int length, double place) {
    float weights[WARP_TAPS], total = 0;
    int first = warp_weights(place, weights);
    for (int tap = 0; tap < WARP_TAPS; tap++) {
        int at = first + tap;
        total += weights[tap] *
                 line[stride * (size_t)(at >= 0 && at < length ? at : mirrored(at, length))];
    }
    return total;
}

/* Along the rows, and then along the columns (Catmull and Smith, 1980). */
void grid_unstretch(const Grid *from, const double stretch[4], float *room, Grid *to) {
    double xx = 1 + stretch[0], xy = stretch[2], yx = stretch[1], yy = 1 + stretch[3];
    int width = from->size[0], height = from->size[1];
    Box box = grid_centred_box(from);
    FOR_EACH_POINT (pixel, box)
        room[box_index(&box, pixel)] =
            value_along(from->values + (size_t)(pixel[1] - box.lo[1]) * width, 1, width,
                        (xx - xy * yx / yy) * pixel[0] + xy / yy * pixel[1] - box.lo[0]);
    FOR_EACH_POINT (pixel, box)
        to->values[box_index(&box, pixel)] =
            value_along(room + pixel[0] - box.lo[0], (size_t)width, height,
                        yx * pixel[0] + yy * pixel[1] - box.lo[1]);
}

enum { SPAN = WARP_BLOCK + WARP_TAPS - 1 };

static void filter_run(const float *restrict from, size_t stride, const float weights[WARP_TAPS],
                       float *restrict to) {
    for (int x = 0; x < WARP_BLOCK; x++) {
        float total = 0;
#pragma GCC unroll 8
        for (int tap = 0; tap < WARP_TAPS; tap++)
            total += weights[tap] * from[x + tap * stride];
        to[x] = total;
    }
}

void warp_block(const float *rows, Box held, int height, const double corner[2],
                float block[WARP_BLOCK][WARP_BLOCK]) {
    float along[WARP_TAPS], down[WARP_TAPS], between[SPAN][WARP_BLOCK], edge[SPAN];
    int left = warp_weights(corner[0], along), top = warp_weights(corner[1], down),
        width = held.size[0];
    for (int y = 0; y < SPAN; y++) {
        int own = top + y >= 0 && top + y < height ? top + y : mirrored(top + y, height);
        const float *row =
            rows + (size_t)max_int(0, min_int(held.size[1] - 1, own - held.lo[1])) * width;
        bool is_inside = left >= 0 && left + SPAN <= width;
        for (int x = 0; x < SPAN && !is_inside; x++)
            edge[x] = row[mirrored(left + x, width)];
        filter_run(is_inside ? row + left : edge, 1, along, between[y]);
    }
    for (int y = 0; y < WARP_BLOCK; y++)
        filter_run((const float *)between + (size_t)y * WARP_BLOCK, WARP_BLOCK, down, block[y]);
}

#include "common/simulate/lump.h"

enum { BLOBS = 6 };

/* In radii: how far a blob lies from the centre along an axis, and its least and largest widths. */
#define BLOB_REACH 0.5
#define NARROWEST 0.1
#define WIDEST 0.3

typedef struct {
    double place[3], width;
} Blob;

/* The point is in radii. */
static double value_at(const Blob blobs[BLOBS], const double point[3]) {
    double value = 0, squared = square(point[0]) + square(point[1]) + square(point[2]);
    for (const Blob *blob = blobs; blob < blobs + BLOBS && squared < 1; blob++)
        value += exp(-(square(point[0] - blob->place[0]) + square(point[1] - blob->place[1]) +
                       square(point[2] - blob->place[2])) /
                     (2 * square(blob->width)));
    return value * (1 - square(squared));
}

void lump_paint(Draw draw, int dim, double radius, const double centre[3], double level, Box tile,
                float *pixels) {
    Blob blobs[BLOBS] = {0};
    double uniform[4], squares = 0;
    draw.place *= BLOBS + 1;
    for (Blob *blob = blobs; blob < blobs + BLOBS; blob++, draw.place++) {
        draw_uniform(draw, uniform);
        for (int axis = 0; axis < dim; axis++)
            blob->place[axis] = BLOB_REACH * (2 * uniform[axis] - 1);
        blob->width = NARROWEST + (WIDEST - NARROWEST) * uniform[3];
    }
    Box ball = box_around_origin(dim, (int)radius + 1);
    FOR_EACH_POINT (pixel, ball)
        squares += square(
            value_at(blobs, (double[]){pixel[0] / radius, pixel[1] / radius, pixel[2] / radius}));
    draw_uniform(draw, uniform);
    double scale = level * (0.7 + 1.3 * uniform[0]) * sqrt(ball_volume(dim, radius) / squares);
    for (int axis = 0; axis < 3; axis++)
        ball.lo[axis] += (int)lround(centre[axis]);
    ball = box_intersection(ball, tile);
    FOR_EACH_POINT (pixel, ball)
        pixels[box_index(&tile, pixel)] +=
            (float)(scale * value_at(blobs, (double[]){(pixel[0] - centre[0]) / radius,
                                                       (pixel[1] - centre[1]) / radius,
                                                       (pixel[2] - centre[2]) / radius}));
}

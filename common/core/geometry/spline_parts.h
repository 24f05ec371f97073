/* What the routines on splines share. */
#pragma once
#include "common/core/geometry/spline.h"

static inline int mirror(int index, int size) {
    if (index >= 0 && index < size)
        return index;
    if (size == 1)
        return 0;
    index = wrap(index, 2 * size - 2);
    return index < size ? index : 2 * size - 2 - index;
}

/* The pixels of `box` that the moved ball may cover. */
static inline Box covered_box(double radius, const Pose *pose, Box box) {
    Box ball;
    for (int axis = 0; axis < 3; axis++) {
        ball.lo[axis] = (int)ceil(pose->centre[axis] - radius);
        ball.size[axis] = (int)floor(pose->centre[axis] + radius) - ball.lo[axis] + 1;
    }
    return box_intersection(ball, box);
}

/* Gives the signal's point under a pixel, and its squared distance from the centre. */
static inline double pull_back(const Pose *pose, const int pixel[3], double point[3]) {
    double x = pixel[0] - pose->centre[0], y = pixel[1] - pose->centre[1];
    double z = pixel[2] - pose->centre[2];
    const double(*matrix)[3] = pose->rotation.matrix;
    for (int axis = 0; axis < 3; axis++)
        point[axis] = matrix[0][axis] * x + matrix[1][axis] * y + matrix[2][axis] * z;
    return x * x + y * y + z * z;
}

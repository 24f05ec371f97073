#include "common/core/geometry/ball.h"

bool ball_make(Ball *ball, Pool *pool, int dim, double radius, int stride) {
    *ball = (Ball){dim, stride, .radius = radius};
    Box box = box_around_origin(dim, (int)(radius / stride));
    for (int axis = 0; axis < 3; axis++)
        ball->coordinate[axis] = POOL_NEW(pool, float, volume_of(box.size) + BALL_CHUNK);
    if (pool->failed)
        return false;
    FOR_EACH_POINT (point, box)
        if (stride * point_norm(point) <= radius) {
            for (int axis = 0; axis < 3; axis++)
                ball->coordinate[axis][ball->count] = (float)(stride * point[axis]);
            ball->count++;
        }
    ball->padded = (int)divide_up(ball->count, BALL_CHUNK) * BALL_CHUNK;
    return true;
}

void grid_cut(Grid *grid, double radius) {
    Box box = grid_centred_box(grid);
    FOR_EACH_ROW (start, box) {
        float *row = grid->values + box_index(&box, start);
        double room = square(radius) - square(start[1]) - square(start[2]);
        for (int x = 0; x < box.size[0]; x++)
            if (square(start[0] + x) > room)
                row[x] = 0;
    }
}

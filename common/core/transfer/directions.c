#include "common/core/transfer/directions.h"

#include "common/core/base/grid.h"

/* In radians; about a cell. */
#define SOFT_EDGE 0.17

void directions_init(Directions *directions) {
    for (int index = 0; index < DIRECTIONS; index++) {
        int face = index / (FACE_CELLS * FACE_CELLS),
            cell[2] = {index / FACE_CELLS % FACE_CELLS, index % FACE_CELLS};
        double vector[3];
        vector[face] = 1;
        for (int k = 0; k < 2; k++)
            vector[(face + 1 + k) % 3] = (2 * cell[k] + 1.0) / FACE_CELLS - 1;
        normalise(vector);
        for (int axis = 0; axis < 3; axis++)
            directions->axis[axis][index] = (float)vector[axis];
    }
}

int direction_of(const double vector[3]) {
    int face = fabs(vector[1]) > fabs(vector[0]);
    face = fabs(vector[2]) > fabs(vector[face]) ? 2 : face;
    int index = face;
    for (int k = 1; k <= 2; k++)
        index = index * FACE_CELLS +
                min_int(FACE_CELLS - 1,
                        (int)((vector[(face + k) % 3] / vector[face] + 1) * FACE_CELLS / 2));
    return index;
}

static inline float soft_sign(float x) {
    x = (fabsf(x + 1) - fabsf(x - 1)) / 2;
    return x * (1.5F - 0.5F * x * x);
}

void directions_measured(const Directions *directions, Wedge wedge, const Rotation *rotation,
                         float measured[DIRECTIONS]) {
    WedgeNormals normals = wedge_normals(wedge);
    Rotation back = rotation_inverse(rotation);
    float normal[2][3];
    for (int k = 0; k < 2; k++) {
        double turned[3];
        rotation_apply(&back, normals.at[k], turned);
        for (int axis = 0; axis < 3; axis++)
            normal[k][axis] = (float)(turned[axis] / SOFT_EDGE);
    }
    const float *x = directions->axis[0], *y = directions->axis[1], *z = directions->axis[2];
#pragma omp simd
    for (int i = 0; i < DIRECTIONS; i++)
        measured[i] =
            0.5F - 0.5F *
                       soft_sign(normal[0][0] * x[i] + normal[0][1] * y[i] + normal[0][2] * z[i]) *
                       soft_sign(normal[1][0] * x[i] + normal[1][1] * y[i] + normal[1][2] * z[i]);
}

/* Cubic B-splines at many points: the weights in vectors over points, the sums in vectors along x.
 */
#include "common/core/kernels/variant/vector.h"

typedef float Row __attribute__((vector_size(16), aligned(4)));

/* Two neighbours along x move as one double. */
typedef double LoosePair __attribute__((aligned(4)));

typedef struct {
    int32_t corner[BALL_CHUNK];
    float weight[3][4][BALL_CHUNK];
} Chunk;

INLINE void locate(const Grid *spline, int dim, const Pose *pose, const Ball *ball, int first,
                   Chunk *chunk) {
    const float *x = ball->coordinate[0] + first, *y = ball->coordinate[1] + first,
                *z = ball->coordinate[2] + first;
    for (int axis = dim - 1; axis >= 0; axis--) {
        const double *row = pose->rotation.matrix[axis];
        int size = spline->size[axis], middle = size / 2;
        float a = (float)row[0], b = (float)row[1], c = (float)row[2],
              origin = (float)(pose->centre[axis] + middle);
#pragma omp simd
        for (int i = 0; i < BALL_CHUNK; i++) {
            float position = origin + a * x[i] + b * y[i] + c * z[i];
            int cell = (int)position;
            float t = position - (float)cell, s = 1 - t;
            chunk->corner[i] = (axis == dim - 1 ? 0 : chunk->corner[i] * size) + cell - 1;
            chunk->weight[axis][0][i] = s * s * s * (1.F / 6);
            chunk->weight[axis][1][i] = 2.F / 3 - t * t * (1 - t / 2);
            chunk->weight[axis][2][i] = 2.F / 3 - s * s * (1 - s / 2);
            chunk->weight[axis][3][i] = t * t * t * (1.F / 6);
        }
    }
}

INLINE Row section_row(const float *corner, ptrdiff_t pitch, const Chunk *chunk, int i) {
    const float(*weight)[BALL_CHUNK] = chunk->weight[1];
    return weight[0][i] * *(const Row *)corner + weight[1][i] * *(const Row *)(corner + pitch) +
           weight[2][i] * *(const Row *)(corner + 2 * pitch) +
           weight[3][i] * *(const Row *)(corner + 3 * pitch);
}

INLINE void sample_in(int dim, const Grid *spline, const Pose *pose, const Ball *ball,
                      float *values) {
    ptrdiff_t pitch = spline->size[0], section = pitch * spline->size[1];
    for (int first = 0; first < ball->padded; first += BALL_CHUNK) {
        Chunk chunk;
        float rows[BALL_CHUNK][4];
        locate(spline, dim, pose, ball, first, &chunk);
        for (int i = 0; i < BALL_CHUNK; i++) {
            const float *corner = spline->values + chunk.corner[i];
            Row sum = section_row(corner, pitch, &chunk, i);
            if (dim == 3) {
                sum *= chunk.weight[2][0][i];
                UNROLLED
                for (int k = 1; k < 4; k++)
                    sum +=
                        chunk.weight[2][k][i] * section_row(corner + k * section, pitch, &chunk, i);
            }
            *(Row *)rows[i] = sum;
        }
#pragma omp simd
        for (int i = 0; i < BALL_CHUNK; i++)
            values[first + i] =
                rows[i][0] * chunk.weight[0][0][i] + rows[i][1] * chunk.weight[0][1][i] +
                rows[i][2] * chunk.weight[0][2][i] + rows[i][3] * chunk.weight[0][3][i];
    }
}

void VARIANT(sample)(const Grid *spline, const Pose *pose, const Ball *ball, float *values) {
    if (spline->dim == 2)
        sample_in(2, spline, pose, ball, values);
    else
        sample_in(3, spline, pose, ball, values);
}

void VARIANT(sample_linearly)(const Grid *volume, const Pose *pose, const Ball *ball,
                              float *values) {
    ptrdiff_t pitch = volume->size[0], section = pitch * volume->size[1];
    float rows[3][4];
    for (int axis = 0; axis < 3; axis++) {
        int middle = volume->size[axis] / 2;
        for (int k = 0; k < 3; k++)
            rows[axis][k] = (float)pose->rotation.matrix[axis][k];
        rows[axis][3] = (float)(pose->centre[axis] + middle);
    }
    for (int first = 0; first < ball->padded; first += LANES) {
        Vector fraction[3];
        Integers corner = {0};
        UNROLLED
        for (int axis = 2; axis >= 0; axis--) {
            Vector position = (Vector){0} + rows[axis][3];
            UNROLLED
            for (int k = 0; k < 3; k++)
                position += rows[axis][k] * *(const LooseVector *)(ball->coordinate[k] + first);
            Integers cell = __builtin_convertvector(position, Integers);
            fraction[axis] = position - __builtin_convertvector(cell, Vector);
            corner = corner * volume->size[axis] + cell;
        }
        Vector edges[4];
        UNROLLED
        for (int k = 0; k < 4; k++) {
            const float *origin = volume->values + k % 2 * pitch + k / 2 * section;
            double pairs[LANES];
            UNROLLED
            for (int i = 0; i < LANES; i++)
                pairs[i] = *(const LoosePair *)(origin + corner[i]);
            Vector left = ((const LooseVector *)pairs)[0], right = ((const LooseVector *)pairs)[1];
            Vector low = __builtin_shufflevector(left, right, EVEN_LANES);
            edges[k] = low + fraction[0] * (__builtin_shufflevector(left, right, ODD_LANES) - low);
        }
        Vector near = edges[0] + fraction[1] * (edges[1] - edges[0]),
               far = edges[2] + fraction[1] * (edges[3] - edges[2]);
        *(LooseVector *)(values + first) = near + fraction[2] * (far - near);
    }
}

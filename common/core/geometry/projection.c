#include "common/core/base/limits.h"
#include "common/core/geometry/spline_parts.h"

/* A section goes this far past the ball: a ray's last sample may lie outside, and has its taps. */
enum {
    TAP_REACH = 3,
    SECTION_MARGIN = 1 + TAP_REACH,
    MOST_SECTION_SIDE = 2 * (MAX_RADIUS_3D + SECTION_MARGIN) + 1
};

/* The spline of the plane at `depth` along the first of these axes, in the other two, as far as the
 * ball needs it. */
static void take_section(const Grid *spline, const int axes[3], int depth, int half,
                         float *section) {
    const size_t strides[3] = {1, (size_t)spline->size[0],
                               (size_t)spline->size[0] * spline->size[1]};
    size_t offsets[3][MOST_SECTION_SIDE];
    for (int k = 0; k < 3; k++)
        for (int i = 0, size = spline->size[axes[k]]; i < (k ? 2 * half + 1 : 3); i++)
            offsets[k][i] = strides[axes[k]] * mirror(size / 2 + i + (k ? -half : depth - 1), size);
    double reach = sqrt(fmax(0, square(half - TAP_REACH) - square(depth))) + TAP_REACH;
    for (int row = 0; row <= 2 * half; row++) {
        int width =
            square(reach) < square(row - half) ? -1 : (int)sqrt(square(reach) - square(row - half));
        for (int column = half - width; column <= half + width; column++) {
            const float *line = spline->values + offsets[2][row] + offsets[1][column];
            section[row * (2 * half + 1) + column] =
                (line[offsets[0][0]] + 4 * line[offsets[0][1]] + line[offsets[0][2]]) * (1.F / 6);
        }
    }
}

typedef float Quad __attribute__((vector_size(16), aligned(4)));

static inline Quad weights_at(float t) {
    const Quad cubic = {-1, 3, -3, 1}, quadratic = {3, -6, 3, 0}, linear = {-3, 0, 3, 0},
               constant = {1, 4, 1, 0};
    return (constant + t * (linear + t * (quadratic + t * cubic))) * (1.F / 6);
}

/* The point counts from the section's corner. */
static inline float value_in_section(const float *section, ptrdiff_t side, float u, float v) {
    int column = (int)u, row = (int)v;
    const float *first = section + (row - 1) * side + column - 1;
    Quad down = weights_at(v - (float)row), total = {0};
    for (int j = 0; j < 4; j++)
        total += down[j] * *(const Quad *)(first + j * side);
    total *= weights_at(u - (float)column);
    return (total[0] + total[1]) + (total[2] + total[3]);
}

/* Where the rays of one row of pixels cross a plane. Each is linear in the pixel's number. */
typedef struct {
    float along[2], u[2], v[2]; /* at pixel 0, and the rise with each */
    float x, left; /* of pixel 0 from the centre; and the squared radius that the row leaves */
    float stretch; /* half of that which a sample stands for */
} Crossings;

static void add_crossings(const Crossings *rays, const float *section, int side, float scale,
                          int first, int count, float *row) {
    for (int i = 0; i < count; i++) {
        float number = (float)(first + i), x = rays->x + number, left = rays->left - x * x,
              along = fabsf(rays->along[0] + number * rays->along[1]), near = along - rays->stretch,
              far = along + rays->stretch, length = 2 * rays->stretch;
        if (far * far > left) {
            if (left <= (near > 0 ? near * near : 0))
                continue;
            float end = sqrtf(left);
            length = end - (near > -end ? near : -end);
        }
        row[i] += scale * length *
                  value_in_section(section, side, rays->u[0] + number * rays->u[1],
                                   rays->v[0] + number * rays->v[1]);
    }
}

/* A ray is sampled where it crosses the planes that it meets most squarely, which needs a quarter
 * of the taps. Those samples are at most 1.8 pixels apart, so nothing below Nyquist's frequency
 * is aliased. Each stands for its stretch of the chord. */
void spline_project(const Grid *spline, double radius, const Pose *pose, float scale, Box box,
                    float *pixels) {
    Box covered = covered_box(radius, pose, box);
    const double *beam = pose->rotation.matrix[2], *across = pose->rotation.matrix[0];
    int steepest = 0, reach = min_int(MAX_RADIUS_3D, (int)ceil(radius)),
        half = reach + SECTION_MARGIN;
    for (int axis = 1; axis < 3; axis++)
        steepest = fabs(beam[axis]) > fabs(beam[steepest]) ? axis : steepest;
    /* Pixels count from one that is fixed in the copy, so that tiles round alike. */
    const int u = steepest ? 0 : 1, v = steepest < 2 ? 2 : 1, zero = (int)pose->centre[0];
    double rise = -across[steepest] / beam[steepest];
    float section[MOST_SECTION_SIDE * MOST_SECTION_SIDE];
    for (int depth = -reach; depth <= reach && volume_of(covered.size); depth++) {
        take_section(spline, (int[]){steepest, u, v}, depth, half, section);
        FOR_EACH_ROW (start, covered) {
            double middle[3];
            pull_back(pose, (int[]){zero, start[1], start[2]}, middle);
            double along = (depth - middle[steepest]) / beam[steepest];
            Crossings rays = {
                {(float)along, (float)rise},
                {(float)(half + middle[u] + along * beam[u]), (float)(across[u] + rise * beam[u])},
                {(float)(half + middle[v] + along * beam[v]), (float)(across[v] + rise * beam[v])},
                (float)(zero - pose->centre[0]),
                (float)(square(radius) - square(start[1] - pose->centre[1])),
                (float)(0.5 / fabs(beam[steepest]))};
            add_crossings(&rays, section, 2 * half + 1, scale, start[0] - zero, covered.size[0],
                          pixels + box_index(&box, start));
        }
    }
}

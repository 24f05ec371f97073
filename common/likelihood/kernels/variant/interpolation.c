/* Slices of a half cube. Vector lanes are frequencies. Each routine is compiled for the dimensions
 * of the data and of the signal that images, projections and volumes have. */
#include "common/likelihood/kernels/variant/lanes.h"

#define BY_DIMENSIONS(routine, cube, at, ...)                                                      \
    (!(cube)->depth  ? routine(2, 2, __VA_ARGS__)                                                  \
     : !(at).axis[2] ? routine(2, 3, __VA_ARGS__)                                                  \
                     : routine(3, 3, __VA_ARGS__))

/* Two neighbours along x in the sums, with two floats to spare. */
typedef float SumPair __attribute__((vector_size(32), aligned(4)));

typedef struct {
    int reach, depth;
    float axes[3][3], shift[3]; /* the rows of the rotation, in points of the cube */
} Frame;

typedef struct {
    Vector k[3];        /* the frequencies */
    Vector sign;        /* -1 where the opposite point is the stored one */
    Vector fraction[3]; /* within the cell */
    Integers corner;
    Complex phase; /* that moves the data back to the centre */
} Points;

INLINE Frame frame_of(const HalfCube *cube, const Pose *pose, Frequencies at) {
    Frame frame = {.reach = cube->reach, .depth = cube->depth};
    for (int row = 0; row < 3; row++) {
        frame.shift[row] = (float)pose->centre[row];
        for (int axis = 0; axis < 3; axis++)
            frame.axes[row][axis] = (float)(at.padded * pose->rotation.matrix[row][axis]);
    }
    return frame;
}

INLINE Vector load(const float *values) {
    return *(const LooseVector *)values;
}

INLINE Points locate(int dim, int signal_dim, const Frame *frame, Frequencies at, int first) {
    Points points = {.k = {load(at.axis[0] + first), load(at.axis[1] + first)}};
    Vector point[3], one = (Vector){0} + 1,
                     cycles = frame->shift[0] * points.k[0] + frame->shift[1] * points.k[1];
    if (dim == 3) {
        points.k[2] = load(at.axis[2] + first);
        cycles += frame->shift[2] * points.k[2];
    }
    UNROLLED
    for (int axis = 0; axis < signal_dim; axis++) {
        point[axis] = frame->axes[0][axis] * points.k[0] + frame->axes[1][axis] * points.k[1];
        if (dim == 3)
            point[axis] += frame->axes[2][axis] * points.k[2];
    }
    points.sign = choose_lanes(point[0] < 0, -one, one);
    UNROLLED
    for (int axis = signal_dim - 1; axis >= 0; axis--) {
        Vector position = points.sign * point[axis] + (float)(axis ? frame->reach : 0);
        Integers cell = __builtin_convertvector(position, Integers);
        points.fraction[axis] = position - __builtin_convertvector(cell, Vector);
        points.corner = points.corner * (axis ? 2 * frame->reach + 1 : frame->reach + 2) + cell;
    }
    points.phase = phasor(cycles);
    return points;
}

/* The map at the lower and the upper x of each cell, on one of its edges. */
INLINE void gather_edge(const float *origin, Integers corner, Complex *low, Complex *high) {
    Vector rows[4];
    UNROLLED
    for (int k = 0; k < 4; k++) {
        const float *places[LANES / 4];
        UNROLLED
        for (int quad = 0; quad < LANES / 4; quad++)
            places[quad] = origin + (ptrdiff_t)MAP_CHANNELS * corner[4 * quad + k];
        rows[k] = load_quads(places);
    }
    transpose_quads(rows);
    *low = (Complex){rows[0], rows[1]};
    *high = (Complex){rows[2], rows[3]};
}

INLINE Complex minus(Complex a, Complex b) {
    return (Complex){a.re - b.re, a.im - b.im};
}

INLINE Complex between(Complex a, Complex b, Vector fraction) {
    return (Complex){a.re + fraction * (b.re - a.re), a.im + fraction * (b.im - a.im)};
}

/* Gives the slice, and sets its derivative along each axis of the cube. */
INLINE Complex interpolate(int signal_dim, const HalfCube *map, const Points *points,
                           Complex slope[3]) {
    ptrdiff_t row = (ptrdiff_t)MAP_CHANNELS * (map->reach + 2),
              section = row * (2 * map->reach + 1);
    const Vector *fraction = points->fraction;
    Complex edge[4], rise[4];
    UNROLLED
    for (int k = 0; k < 2 * signal_dim - 2; k++) {
        Complex low, high;
        gather_edge(map->values + k % 2 * row + k / 2 * section, points->corner, &low, &high);
        edge[k] = between(low, high, fraction[0]);
        rise[k] = minus(high, low);
    }
    Complex value = between(edge[0], edge[1], fraction[1]);
    slope[0] = between(rise[0], rise[1], fraction[1]);
    slope[1] = minus(edge[1], edge[0]);
    slope[2] = (Complex){{0}, {0}};
    if (signal_dim == 3) {
        Complex far = between(edge[2], edge[3], fraction[1]);
        slope[0] = between(slope[0], between(rise[2], rise[3], fraction[1]), fraction[2]);
        slope[1] = between(slope[1], minus(edge[3], edge[2]), fraction[2]);
        slope[2] = minus(far, value);
        value = between(value, far, fraction[2]);
    }
    UNROLLED
    for (int axis = 0; axis < signal_dim; axis++)
        slope[axis].re *= points->sign;
    return (Complex){value.re, points->sign * value.im};
}

INLINE void extract(int dim, int signal_dim, const HalfCube *map, const Pose *pose, Frequencies at,
                    Slice slice) {
    Frame frame = frame_of(map, pose, at);
    for (int first = 0; first < at.count; first += LANES) {
        Points points = locate(dim, signal_dim, &frame, at, first);
        Complex slope[3], value = times(interpolate(signal_dim, map, &points, slope),
                                        (Complex){points.phase.re, -points.phase.im});
        *(LooseVector *)(slice.re + first) = value.re;
        *(LooseVector *)(slice.im + first) = value.im;
    }
}

void VARIANT(extract_slice)(const HalfCube *map, const Pose *pose, Frequencies at, Slice slice) {
    BY_DIMENSIONS(extract, map, at, map, pose, at, slice);
}

INLINE void insert(int dim, int signal_dim, const HalfCube *sums, const Pose *pose, Frequencies at,
                   Matched data) {
    Frame frame = frame_of(sums, pose, at);
    ptrdiff_t row = (ptrdiff_t)SUM_CHANNELS * (sums->reach + 2),
              section = row * (2 * sums->reach + 1);
    for (int first = 0; first < at.count; first += LANES) {
        Points points = locate(dim, signal_dim, &frame, at, first);
        Complex z = times((Complex){load(data.re + first), load(data.im + first)}, points.phase);
        Vector re = z.re, im = points.sign * z.im, w = load(data.weight + first);
        Vector x = points.fraction[0], y = points.fraction[1], depth = points.fraction[2];
        Vector parts[8] = {re - x * re, im - x * im, w - x * w, x * re, x * im, x * w};
        transpose_quads(parts);
        transpose_quads(parts + 4);
        Vector shares[4] = {(1 - y) * (1 - depth), y * (1 - depth), (1 - y) * depth, y * depth};
        for (int i = 0; i < LANES; i++) {
            SumPair pair = __builtin_shufflevector(((const Quad *)&parts[i % 4])[i / 4],
                                                   ((const Quad *)&parts[4 + i % 4])[i / 4], 0, 1,
                                                   2, 3, 4, 5, 6, 7);
            float *corner = sums->values + (ptrdiff_t)SUM_CHANNELS * points.corner[i];
            UNROLLED
            for (int k = 0; k < 2 * signal_dim - 2; k++)
                *(SumPair *)(corner + k % 2 * row + k / 2 * section) += shares[k][i] * pair;
        }
    }
}

void VARIANT(insert_slice)(const HalfCube *sums, const Pose *pose, Frequencies at, Matched data) {
    BY_DIMENSIONS(insert, sums, at, sums, pose, at, data);
}

INLINE Vector inner(Complex a, Complex b) {
    return a.re * b.re + a.im * b.im;
}

INLINE Complex scaled(Vector scale, Complex a) {
    return (Complex){scale * a.re, scale * a.im};
}

/* The derivatives of the slice by each motion. A turn gives the cross product of its slope and k.
 */
INLINE void differentiate(int dim, int signal_dim, const Frame *frame, const Vector k[3],
                          Complex value, const Complex slope[3], Complex *change) {
    Complex along[3];
    UNROLLED
    for (int row = 0; row < signal_dim; row++) {
        const float *axis = frame->axes[row];
        along[row] =
            (Complex){axis[0] * slope[0].re + axis[1] * slope[1].re + axis[2] * slope[2].re,
                      axis[0] * slope[0].im + axis[1] * slope[1].im + axis[2] * slope[2].im};
    }
    if (signal_dim == 3) {
        *change++ = dim == 3 ? minus(scaled(k[2], along[1]), scaled(k[1], along[2]))
                             : scaled(-k[1], along[2]);
        *change++ = dim == 3 ? minus(scaled(k[0], along[2]), scaled(k[2], along[0]))
                             : scaled(k[0], along[2]);
    }
    *change++ = minus(scaled(k[1], along[0]), scaled(k[0], along[1]));
    Complex turned = {(float)(2 * M_PI) * value.im, (float)(-2 * M_PI) * value.re};
    UNROLLED
    for (int axis = 0; axis < dim; axis++)
        change[axis] = scaled(k[axis], turned);
}

INLINE SliceFit fit(int dim, int signal_dim, const HalfCube *map, const Pose *pose, Frequencies at,
                    Matched data) {
    const int motions = 2 * signal_dim - 3 + dim;
    Frame frame = frame_of(map, pose, at);
    Vector score = {0}, energy = {0}, score_slope[MOST_MOTIONS] = {0},
           energy_slope[MOST_MOTIONS] = {0}, curvature[MOST_MOTIONS][MOST_MOTIONS] = {0};
    for (int first = 0; first < at.count; first += LANES) {
        Points points = locate(dim, signal_dim, &frame, at, first);
        Complex slope[3], change[MOST_MOTIONS],
            value = interpolate(signal_dim, map, &points, slope);
        Complex z = times((Complex){load(data.re + first), load(data.im + first)}, points.phase);
        Vector weight = load(data.weight + first);
        differentiate(dim, signal_dim, &frame, points.k, value, slope, change);
        score += inner(z, value);
        energy += inner(scaled(weight, value), value);
        UNROLLED
        for (int i = 0; i < motions; i++) {
            Complex weighted = scaled(weight, change[i]);
            score_slope[i] += inner(z, change[i]);
            energy_slope[i] += inner(weighted, value);
            UNROLLED
            for (int j = 0; j <= i; j++)
                curvature[i][j] += inner(weighted, change[j]);
        }
    }
    SliceFit sums = {.score = lane_sum(score), .energy = lane_sum(energy)};
    for (int i = 0; i < motions; i++) {
        sums.score_slope[i] = lane_sum(score_slope[i]);
        sums.energy_slope[i] = lane_sum(energy_slope[i]);
        for (int j = 0; j <= i; j++)
            sums.curvature[i][j] = lane_sum(curvature[i][j]);
    }
    return sums;
}

SliceFit VARIANT(fit_slice)(const HalfCube *map, const Pose *pose, Frequencies at, Matched data) {
    return BY_DIMENSIONS(fit, map, at, map, pose, at, data);
}

/* Central slices of a half cube. Vector lanes are frequencies. */
#include "common/likelihood/kernels/variant/runs.h"

/* Two neighbours along x in the sums, with two floats to spare. */

typedef struct {
    int reach;
    float axes[3][3], shift[2]; /* the rows of the rotation, in points of the cube */
} Plane;

typedef struct {
    Vector x, y;        /* the frequencies */
    Vector sign;        /* -1 where the opposite point is the stored one */
    Vector fraction[3]; /* within the cell */
    Integers corner;
    Complex phase; /* that moves the data back to the centre */
} Cells;

INLINE Plane plane_of(const HalfCube *cube, const Pose *pose, Frequencies at) {
    Plane plane = {cube->reach, .shift = {(float)pose->centre[0], (float)pose->centre[1]}};
    for (int row = 0; row < 3; row++)
        for (int axis = 0; axis < 3; axis++)
            plane.axes[row][axis] = (float)(at.padded * pose->rotation.matrix[row][axis]);
    return plane;
}

INLINE Vector load(const float *values) {
    return *(const LooseVector *)values;
}

INLINE Cells locate(const Plane *plane, Frequencies at, int first) {
    Cells cells = {.x = load(at.x + first), .y = load(at.y + first)};
    Vector point[3], one = (Vector){0} + 1;
    UNROLLED
    for (int axis = 0; axis < 3; axis++)
        point[axis] = plane->axes[0][axis] * cells.x + plane->axes[1][axis] * cells.y;
    cells.sign = choose_lanes(point[0] < 0, -one, one);
    UNROLLED
    for (int axis = 2; axis >= 0; axis--) {
        Vector position = cells.sign * point[axis] + (float)(axis ? plane->reach : 0);
        Integers cell = __builtin_convertvector(position, Integers);
        cells.fraction[axis] = position - __builtin_convertvector(cell, Vector);
        cells.corner = cells.corner * (axis ? 2 * plane->reach + 1 : plane->reach + 2) + cell;
    }
    cells.phase = phasor(plane->shift[0] * cells.x + plane->shift[1] * cells.y);
    return cells;
}

/* The map at the lower and the upper x of each cell, on one of its four edges. */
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
INLINE Complex interpolate(const HalfCube *map, const Cells *cells, Complex slope[3]) {
    ptrdiff_t row = (ptrdiff_t)MAP_CHANNELS * (map->reach + 2),
              section = row * (2 * map->reach + 1);
    const Vector *fraction = cells->fraction;
    Complex edge[4], rise[4];
    UNROLLED
    for (int k = 0; k < 4; k++) {
        Complex low, high;
        gather_edge(map->values + k % 2 * row + k / 2 * section, cells->corner, &low, &high);
        edge[k] = between(low, high, fraction[0]);
        rise[k] = minus(high, low);
    }
    Complex near = between(edge[0], edge[1], fraction[1]),
            far = between(edge[2], edge[3], fraction[1]), value = between(near, far, fraction[2]);
    slope[0] = between(between(rise[0], rise[1], fraction[1]),
                       between(rise[2], rise[3], fraction[1]), fraction[2]);
    slope[1] = between(minus(edge[1], edge[0]), minus(edge[3], edge[2]), fraction[2]);
    slope[2] = minus(far, near);
    UNROLLED
    for (int axis = 0; axis < 3; axis++)
        slope[axis].re *= cells->sign;
    return (Complex){value.re, cells->sign * value.im};
}

void VARIANT(extract)(const HalfCube *map, const Pose *pose, Frequencies at, float *re, float *im) {
    Plane plane = plane_of(map, pose, at);
    for (int first = 0; first < at.count; first += LANES) {
        Cells cells = locate(&plane, at, first);
        Complex slope[3], value = times(interpolate(map, &cells, slope),
                                        (Complex){cells.phase.re, -cells.phase.im});
        *(LooseVector *)(re + first) = value.re;
        *(LooseVector *)(im + first) = value.im;
    }
}

INLINE Vector inner(Complex a, Complex b) {
    return a.re * b.re + a.im * b.im;
}

INLINE Complex scaled(Vector scale, Complex a) {
    return (Complex){scale * a.re, scale * a.im};
}

/* The derivatives of the slice by each motion. */
INLINE void differentiate(const Plane *plane, const Cells *cells, Complex value,
                          const Complex slope[3], Complex change[SLICE_MOTIONS]) {
    Complex along[3];
    UNROLLED
    for (int row = 0; row < 3; row++) {
        const float *axis = plane->axes[row];
        along[row] =
            (Complex){axis[0] * slope[0].re + axis[1] * slope[1].re + axis[2] * slope[2].re,
                      axis[0] * slope[0].im + axis[1] * slope[1].im + axis[2] * slope[2].im};
    }
    Complex turned = {(float)(2 * M_PI) * value.im, (float)(-2 * M_PI) * value.re};
    change[0] = scaled(-cells->y, along[2]);
    change[1] = scaled(cells->x, along[2]);
    change[2] = minus(scaled(cells->y, along[0]), scaled(cells->x, along[1]));
    change[3] = scaled(cells->x, turned);
    change[4] = scaled(cells->y, turned);
}

SliceFit VARIANT(fit)(const HalfCube *map, const Pose *pose, Frequencies at, Matched data) {
    Plane plane = plane_of(map, pose, at);
    Vector score = {0}, energy = {0}, score_slope[SLICE_MOTIONS] = {0},
           energy_slope[SLICE_MOTIONS] = {0}, curvature[SLICE_MOTIONS][SLICE_MOTIONS] = {0};
    for (int first = 0; first < at.count; first += LANES) {
        Cells cells = locate(&plane, at, first);
        Complex slope[3], change[SLICE_MOTIONS], value = interpolate(map, &cells, slope);
        Complex z = times((Complex){load(data.re + first), load(data.im + first)}, cells.phase);
        Vector weight = load(data.weight + first);
        differentiate(&plane, &cells, value, slope, change);
        score += inner(z, value);
        energy += inner(scaled(weight, value), value);
        UNROLLED
        for (int i = 0; i < SLICE_MOTIONS; i++) {
            Complex weighted = scaled(weight, change[i]);
            score_slope[i] += inner(z, change[i]);
            energy_slope[i] += inner(weighted, value);
            UNROLLED
            for (int j = 0; j <= i; j++)
                curvature[i][j] += inner(weighted, change[j]);
        }
    }
    SliceFit fit = {.score = lane_sum(score), .energy = lane_sum(energy)};
    for (int i = 0; i < SLICE_MOTIONS; i++) {
        fit.score_slope[i] = lane_sum(score_slope[i]);
        fit.energy_slope[i] = lane_sum(energy_slope[i]);
        for (int j = 0; j <= i; j++)
            fit.curvature[i][j] = lane_sum(curvature[i][j]);
    }
    return fit;
}

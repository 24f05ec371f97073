/* Images and volumes. Axis 0 is x and varies fastest; an image has one section along z. */
#pragma once
#include "common/core/base/pool.h"

#include <math.h>
#include <stdint.h>

typedef struct {
    int lo[3];
    int size[3];
} Box;

typedef struct {
    int dim;
    int size[3];
    float *values;
} Grid;

/* Visits the first point of each row of a box, or each point, as `int point[3]`. */
#define FOR_EACH_ROW(point, box)                                                                   \
    for (int(point)[3] = {(box).lo[0], (box).lo[1], (box).lo[2]}; box_holds(&(box), point);        \
         box_advance(&(box), point, 1))
#define FOR_EACH_POINT(point, box)                                                                 \
    for (int(point)[3] = {(box).lo[0], (box).lo[1], (box).lo[2]}; box_holds(&(box), point);        \
         box_advance(&(box), point, 0))

static inline int min_int(int a, int b) {
    return a < b ? a : b;
}

static inline int max_int(int a, int b) {
    return a > b ? a : b;
}

static inline int64_t min_int64(int64_t a, int64_t b) {
    return a < b ? a : b;
}

static inline int64_t divide_up(int64_t a, int64_t b) {
    return (a + b - 1) / b;
}

/* The remainder in 0..period-1, also of a negative number. */
static inline int wrap(int index, int period) {
    return (index % period + period) % period;
}

/* Reflects a point that lies past either end. */
static inline int mirrored(int point, int size) {
    int folded = wrap(point, 2 * size);
    return folded < size ? folded : 2 * size - 1 - folded;
}

static inline double square(double x) {
    return x * x;
}

static inline double point_norm(const int point[3]) {
    return sqrt(square(point[0]) + square(point[1]) + square(point[2]));
}

static inline size_t volume_of(const int size[3]) {
    return (size_t)size[0] * (size_t)size[1] * (size_t)size[2];
}

static inline bool box_holds(const Box *box, const int point[3]) {
    for (int axis = 0; axis < 3; axis++)
        if (point[axis] < box->lo[axis] || point[axis] >= box->lo[axis] + box->size[axis])
            return false;
    return true;
}

static inline void box_advance(const Box *box, int point[3], int first_axis) {
    for (int axis = first_axis; axis < 3; axis++) {
        if (++point[axis] < box->lo[axis] + box->size[axis] || axis == 2)
            return;
        point[axis] = box->lo[axis];
    }
}

/* Where a point is in an array that covers the box. */
static inline size_t box_index(const Box *box, const int point[3]) {
    size_t row = (size_t)(point[2] - box->lo[2]) * box->size[1] + (point[1] - box->lo[1]);
    return row * box->size[0] + (point[0] - box->lo[0]);
}

/* The inverse of box_index. */
static inline void box_point(const Box *box, size_t index, int point[3]) {
    for (int axis = 0; axis < 3; index /= (size_t)box->size[axis++])
        point[axis] = box->lo[axis] + (int)(index % (size_t)box->size[axis]);
}

static inline Box box_of_size(const int size[3]) {
    return (Box){{0, 0, 0}, {size[0], size[1], size[2]}};
}

/* A box with `margin` more on every side; a negative margin shrinks it, down to nothing. */
static inline Box box_grown(Box box, int dim, int margin) {
    for (int axis = 0; axis < dim; axis++) {
        box.lo[axis] -= margin;
        box.size[axis] = max_int(0, box.size[axis] + 2 * margin);
    }
    return box;
}

static inline Box box_intersection(Box a, Box b) {
    Box common;
    for (int axis = 0; axis < 3; axis++) {
        int end = min_int(a.lo[axis] + a.size[axis], b.lo[axis] + b.size[axis]);
        common.lo[axis] = max_int(a.lo[axis], b.lo[axis]);
        common.size[axis] = max_int(0, end - common.lo[axis]);
    }
    return common;
}

/* The points within `half` of the origin along each of `dim` axes. */
Box box_around_origin(int dim, int half);
/* Cuts `whole` into parts[axis] nearly equal pieces along each axis and gives piece `index`. */
Box box_part(Box whole, const int parts[3], int64_t index);

/* Copies a box of a field of this size, which is mirrored past its edges. `values` hold the part
 * `held`. */
void copy_mirrored(const float *values, Box held, const int size[3], Box box, float *part);

/* A zeroed cube whose values belong to the pool. */
MUST_CHECK bool grid_new_cube(Grid *grid, Pool *pool, int dim, int side);
/* The same with `from` in its middle, cut or padded with zeros. */
MUST_CHECK bool grid_new_resized(Grid *grid, Pool *pool, const Grid *from, int side);
/* Reverses the order of a volume's sections, which gives its other hand. */
void grid_mirror(const Grid *grid);
/* The grid's points, counted from its centre, the pixel at size / 2. */
Box grid_centred_box(const Grid *grid);
/* The index of the first NaN or infinity, or count. */
size_t first_non_finite(const float *values, size_t count);
double inner_product(const float *first, const float *second, size_t count);
double mean_square(const float *values, size_t count);
/* By how much the cubes of the positive values outweigh those of the negative: from -1 to 1. */
double grid_lean(const Grid *grid);
/* The volume of a ball, or the area of a disc. */
double ball_volume(int dim, double radius);
void grid_range(const Grid *grid, float *low, float *high);
/* Gives it a mean square of 1, unless it is blank, so that no power of it overflows. */
void grid_normalise(const Grid *grid);
/* The mean of the points, weighed by their squared values, from the grid's centre. */
void grid_centre_of_energy(const Grid *grid, double centre[3]);

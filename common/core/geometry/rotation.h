/* Rotations of the plane and of space. A rotation of the plane turns about z. */
#pragma once
#include "common/core/base/random.h"

typedef struct {
    double matrix[3][3];
} Rotation;

/* The rigid motion x -> rotation x + centre. */
typedef struct {
    Rotation rotation;
    double centre[3];
} Pose;

Rotation rotation_identity(void);
/* From (cos, sin) of the angle in 2-D or a quaternion (w, x, y, z) in 3-D, of any length. */
Rotation rotation_from_direction(int dim, const double direction[4]);
/* About the axis of the vector, by its length in radians. */
Rotation rotation_from_vector(const double vector[3]);
/* Member `index` of `count` rotations that are spread evenly. */
Rotation rotation_spread(int dim, int index, int count);
/* Its last row is point `index` of so many on Fibonacci's spiral, which goes evenly over the sphere
 * from z to -z. */
Rotation spiral_frame(int index, int count);
/* Uniform over the rotations of space. */
Rotation draw_rotation(Draw draw);
Rotation rotation_product(const Rotation *left, const Rotation *right);
Rotation rotation_inverse(const Rotation *rotation);
/* The rotation is Rz(third) Ry(second) Rz(first), with each turn from x towards y or from z towards
 * x. The second is from 0 to 180, and a rotation of the plane has only a third. */
void rotation_to_angles(const Rotation *rotation, double degrees[3]);
Rotation rotation_from_angles(const double degrees[3]);
void rotation_apply(const Rotation *rotation, const double point[3], double turned[3]);

/* Member `index` of a sequence that fills the cube (-1/2, 1/2)^dim evenly. */
void spread_point(int dim, int index, double point[3]);

static inline double dot_product(const double a[3], const double b[3]) {
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

void cross_product(const double a[3], const double b[3], double product[3]);
void normalise(double vector[3]);

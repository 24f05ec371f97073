#include "common/core/geometry/rotation.h"

#include <math.h>

Rotation rotation_identity(void) {
    return (Rotation){{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};
}

Rotation rotation_from_direction(int dim, const double direction[4]) {
    double w = direction[0], x = direction[1];
    if (dim == 2) {
        double length = hypot(w, x), cosine = w / length, sine = x / length;
        return (Rotation){{{cosine, -sine, 0}, {sine, cosine, 0}, {0, 0, 1}}};
    }
    double y = direction[2], z = direction[3], s = 2 / (w * w + x * x + y * y + z * z);
    return (Rotation){{{1 - s * (y * y + z * z), s * (x * y - w * z), s * (x * z + w * y)},
                       {s * (x * y + w * z), 1 - s * (x * x + z * z), s * (y * z - w * x)},
                       {s * (x * z - w * y), s * (y * z + w * x), 1 - s * (x * x + y * y)}}};
}

Rotation rotation_from_vector(const double vector[3]) {
    double angle = sqrt(dot_product(vector, vector));
    double scale = angle > 0 ? sin(angle / 2) / angle : 0;
    double quaternion[] = {cos(angle / 2), scale * vector[0], scale * vector[1], scale * vector[2]};
    return rotation_from_direction(3, quaternion);
}

Rotation rotation_spread(int dim, int index, int count) {
    double step = index + 0.5;
    if (dim == 2)
        return rotation_from_vector((double[]){0, 0, 2 * M_PI * step / count});
    /* Alexa's super-Fibonacci spiral; the constant solves x^4 = x + 4. */
    double inner = sqrt(step / count), outer = sqrt(1 - step / count);
    double alpha = 2 * M_PI * step / M_SQRT2, beta = 2 * M_PI * step / 1.533751168755204;
    double quaternion[] = {inner * sin(alpha), inner * cos(alpha), outer * sin(beta),
                           outer * cos(beta)};
    return rotation_from_direction(3, quaternion);
}

Rotation spiral_frame(int index, int count) {
    double z = 1 - (2 * index + 1.0) / count, across = sqrt(1 - z * z),
           azimuth = index * M_PI * (3 - sqrt(5)), c = cos(azimuth), s = sin(azimuth);
    return (Rotation){{{z * c, z * s, -across}, {-s, c, 0}, {across * c, across * s, z}}};
}

Rotation draw_rotation(Draw draw) {
    float normal[4] = {0};
    draw_add_normal(draw, 0, 4, 1, normal);
    return rotation_from_direction(3, (double[]){normal[0], normal[1], normal[2], normal[3]});
}

Rotation rotation_product(const Rotation *left, const Rotation *right) {
    Rotation product = {{{0}}};
    for (int i = 0; i < 3; i++)
        for (int j = 0; j < 3; j++)
            for (int k = 0; k < 3; k++)
                product.matrix[i][j] += left->matrix[i][k] * right->matrix[k][j];
    return product;
}

Rotation rotation_inverse(const Rotation *rotation) {
    Rotation inverse;
    for (int i = 0; i < 3; i++)
        for (int j = 0; j < 3; j++)
            inverse.matrix[i][j] = rotation->matrix[j][i];
    return inverse;
}

void rotation_apply(const Rotation *rotation, const double point[3], double turned[3]) {
    for (int i = 0; i < 3; i++)
        turned[i] = dot_product(rotation->matrix[i], point);
}

void spread_point(int dim, int index, double point[3]) {
    /* Steps are the inverse powers of the root of x^(dim+1) = x + 1. */
    double root = dim == 2 ? 1.324717957244746 : 1.220744084605760, step = 1;
    for (int axis = 0; axis < 3; axis++) {
        step /= root;
        point[axis] = axis < dim ? remainder((index + 1) * step, 1) : 0;
    }
}

void cross_product(const double a[3], const double b[3], double product[3]) {
    for (int i = 0; i < 3; i++)
        product[i] = a[(i + 1) % 3] * b[(i + 2) % 3] - a[(i + 2) % 3] * b[(i + 1) % 3];
}

void normalise(double vector[3]) {
    double length = sqrt(dot_product(vector, vector));
    for (int i = 0; i < 3 && length > 0; i++)
        vector[i] /= length;
}

#define DEGREES (180 / M_PI)

void rotation_to_angles(const Rotation *rotation, double degrees[3]) {
    const double(*m)[3] = rotation->matrix;
    double sine = hypot(m[0][2], m[1][2]);
    degrees[0] = sine > 1e-9 ? DEGREES * atan2(m[2][1], -m[2][0]) : 0;
    degrees[1] = DEGREES * atan2(sine, m[2][2]);
    degrees[2] = DEGREES * (sine > 1e-9 ? atan2(m[1][2], m[0][2]) : atan2(-m[0][1], m[1][1]));
}

Rotation rotation_from_angles(const double degrees[3]) {
    Rotation rotation = rotation_identity();
    for (int k = 0; k < 3; k++) {
        double vector[3] = {0};
        vector[k == 1 ? 1 : 2] = degrees[k] / DEGREES;
        Rotation turn = rotation_from_vector(vector);
        rotation = rotation_product(&turn, &rotation);
    }
    return rotation;
}

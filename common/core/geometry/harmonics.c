#include "common/core/geometry/harmonics.h"

#include "common/core/base/limits.h"

#include <gsl/gsl_sf_legendre.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

/* GSL keeps a table of square roots after the triangle of values. */
enum { LEGENDRE_SIZE = (MAX_BANDLIMIT_3D + 1) * (MAX_BANDLIMIT_3D + 6) / 2 };

void harmonics_at(int dim, int top_degree, const double point[3], double *values) {
    double flat = sqrt(point[0] * point[0] + point[1] * point[1]);
    double radius = sqrt(flat * flat + point[2] * point[2]);
    if (radius == 0) {
        memset(values, 0, (size_t)harmonic_count(dim, top_degree) * sizeof *values);
        values[0] = 1;
        return;
    }
    double legendre[LEGENDRE_SIZE];
    if (dim == 3)
        gsl_sf_legendre_array(GSL_SF_LEGENDRE_SPHARM, (size_t)top_degree,
                              fmax(-1, fmin(1, point[2] / radius)), legendre);
    /* (cosine, sine) is exp(i m phi), by repeated multiplication with (x + i y) / |x + i y|. GSL's
     * harmonics have unit integral, and 2 sqrt(pi) gives them a mean square of 1. */
    double step_cos = flat > 0 ? point[0] / flat : 1, step_sin = flat > 0 ? point[1] / flat : 0;
    double cosine = 1, sine = 0;
    for (int m = 0; m <= top_degree; m++) {
        double scale = m ? M_SQRT2 : 1;
        if (dim == 2) {
            values[(size_t)2 * m] = -scale * sine;
            values[harmonic_offset(2, m)] = scale * cosine;
        }
        for (int l = m; dim == 3 && l <= top_degree; l++) {
            double polar = scale * 2 * sqrt(M_PI) * legendre[l * (l + 1) / 2 + m];
            values[l * l + l - m] = polar * sine;
            values[l * l + l + m] = polar * cosine;
        }
        double next_cosine = cosine * step_cos - sine * step_sin;
        sine = sine * step_cos + cosine * step_sin;
        cosine = next_cosine;
    }
}

void harmonics_at_pixel(int dim, int top_degree, const int pixel[3], double *values) {
    harmonics_at(dim, top_degree, (double[]){pixel[0], pixel[1], pixel[2]}, values);
}

/* Mirroring x takes phi to pi - phi, mirroring y to -phi, and the swap to pi / 2 - phi; mirroring z
 * multiplies by (-1)^(l + m). Each sign follows from cos(m phi) or sin(m phi). */
int harmonic_symmetry(int dim, int degree, int component) {
    int order = dim == 2 ? degree : abs(component - degree);
    int is_sine = dim == 2 ? component : component < degree;
    int parity = ((order + is_sine) & 1) | is_sine << 1 | ((degree + order) & 1) << 2;
    return order % 2 == 0 && (order / 2 + is_sine) % 2 ? parity | SWAP_ODD : parity;
}

#include "common/moments/harmonics/angular.h"

#include "common/core/geometry/fourier.h"

#include <gsl/gsl_sf_legendre.h>
#include <stdlib.h>

double angular_step(int dim, int angles) {
    return dim == 2 ? 2 * M_PI / angles : M_PI / (angles - 1);
}

static void add_second_order(const Layout *layout, const double *moments, int angle, Grid *table) {
    const Basis *basis = &layout->basis;
    double turn = angle * angular_step(basis->dim, table->size[0]);
    for (int degree = 0; degree <= basis->top_degree; degree++) {
        double complex wave =
            basis->dim == 2 ? cexp(-I * degree * turn) : gsl_sf_legendre_Pl(degree, cos(turn));
        for (int row = basis->first_shell[degree]; row < basis->shells; row++)
            for (int shell = basis->first_shell[degree]; shell < basis->shells; shell++)
                table->values[((size_t)row * basis->shells + shell) * table->size[0] + angle] +=
                    (float)creal(layout_gram_value(layout, moments, degree, row, shell) * wave);
    }
}

/* The mean of F[a] F[b] F[c] with a + b + c = 0, where the Fourier coefficient F[m] is z[m] /
 * sqrt(2), or z[0], and F[-m] is its conjugate. */
static double complex fourier_triple(const Layout *layout, const double *moments, int ring, int a,
                                     int b) {
    int c = -a - b, largest = abs(a) >= abs(b) && abs(a) >= abs(c) ? a : abs(b) >= abs(c) ? b : c;
    int m1 = min_int(abs(a), min_int(abs(b), abs(c)));
    double complex value = layout_ring_value(layout, moments, ring, m1, abs(largest) - m1) *
                           pow(M_SQRT1_2, (a != 0) + (b != 0) + (c != 0));
    return largest < 0 ? value : conj(value);
}

static void fill_third_order(const Layout *layout, const double *moments, int ring,
                             float complex *plane, Grid *table) {
    int angles = table->size[0], top = shell_top_degree(&layout->basis, ring);
    size_t count = (size_t)angles * angles;
    for (size_t i = 0; i < count; i++)
        plane[i] = 0;
    for (int a = -top; a <= top; a++)
        for (int b = max_int(-top, -top - a); b <= min_int(top, top - a); b++)
            plane[wrap(a, angles) * angles + wrap(b, angles)] +=
                (float complex)fourier_triple(layout, moments, ring, a, b);
    fourier_transform((int[]){angles, angles, 1}, plane, FFTW_BACKWARD);
    for (size_t i = 0; i < count; i++)
        table->values[ring * count + i] = crealf(plane[i]);
}

bool angular_moments(const Layout *layout, const double *moments, int order, int angles, Pool *pool,
                     Grid *table) {
    int shells = layout->basis.shells;
    if (order == 3 && layout->basis.dim == 3)
        return FAIL("order 3 has an angular form only in 2-D");
    *table = (Grid){3, {angles, order == 2 ? shells : angles, shells}, NULL};
    if (volume_of(table->size) > MAX_PATCH_PIXELS)
        return FAIL("%d angles make more than %d values", angles, MAX_PATCH_PIXELS);
    table->values = POOL_NEW(pool, float, volume_of(table->size));
    float complex *plane = POOL_NEW(pool, float complex, order == 3 ? angles * angles : 0);
    if (pool->failed)
        return false;
    for (int angle = 0; angle < angles && order == 2; angle++)
        add_second_order(layout, moments, angle, table);
    for (int ring = 0; ring < shells && order == 3; ring++)
        fill_third_order(layout, moments, ring, plane, table);
    return true;
}

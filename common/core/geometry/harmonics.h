/* Real harmonics of the circle and the sphere, each with a mean square of 1.
 * 2-D, degree m > 0: sqrt(2) cos(m phi), then -sqrt(2) sin(m phi).
 * 3-D, degree l: orders -l..l; sines for negative orders; no Condon-Shortley sign. */
#pragma once

static inline int harmonic_width(int dim, int degree) {
    return dim == 3 ? 2 * degree + 1 : degree ? 2 : 1;
}

/* How many harmonics have a lower degree. */
static inline int harmonic_offset(int dim, int degree) {
    return dim == 3 ? degree * degree : degree ? 2 * degree - 1 : 0;
}

static inline int harmonic_count(int dim, int top_degree) {
    return harmonic_offset(dim, top_degree + 1);
}

/* All harmonics in the direction of a point. At the origin only degree 0 is not zero. */
void harmonics_at(int dim, int top_degree, const double point[3], double *values);
void harmonics_at_pixel(int dim, int top_degree, const int pixel[3], double *values);
/* Bit k is set when the harmonic changes sign with the coordinate along axis k. Swapping x and y
 * keeps a harmonic of even order too, up to a sign; SWAP_ODD is set when that is negative. */
enum { SWAP_ODD = 8, MAX_SYMMETRIES = 16 };
int harmonic_symmetry(int dim, int degree, int component);

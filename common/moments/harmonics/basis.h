/* The features: Gaussian shells (rings, in 2-D) times real harmonics.
 * They are numbered by degree, then shell, then component. */
#pragma once
#include "common/core/base/grid.h"
#include "common/core/base/limits.h"
#include "common/core/geometry/harmonics.h"

/* A pixel lies in at most this many shells. */
enum { SHELL_OVERLAP = 3 };

typedef struct {
    int dim, shells, top_degree, feature_count;
    double spacing, outer_radius;
    int first_shell[MAX_BANDLIMIT_2D + 1]; /* smaller shells cannot resolve the degree */
    int first_feature[MAX_BANDLIMIT_2D + 2];
} Basis;

/* Every stencil ends before `outer_radius`. */
void basis_init(Basis *basis, int dim, double outer_radius, int shells, int bandlimit);

static inline int basis_width(const Basis *basis, int degree) {
    return harmonic_width(basis->dim, degree);
}

static inline int basis_shell_count(const Basis *basis, int degree) {
    return basis->shells - basis->first_shell[degree];
}

static inline int basis_feature(const Basis *basis, int degree, int shell) {
    return basis->first_feature[degree] +
           (shell - basis->first_shell[degree]) * basis_width(basis, degree);
}

static inline double shell_radius(const Basis *basis, int shell) {
    return (shell + 0.5) * basis->spacing;
}

/* Proportional to the root of a shell's area: scaled by it, all shells are equally noisy. */
static inline double shell_scale(const Basis *basis, int shell) {
    return basis->dim == 2 ? sqrt(shell + 0.5) : shell + 0.5;
}

int shell_top_degree(const Basis *basis, int shell);
double shell_profile(const Basis *basis, int shell, double radius);
/* The shells first..end-1 that may hold a pixel at this radius. */
void shells_at(const Basis *basis, double radius, int *first, int *end);
/* The same for the radii from `interval` to `interval` + 1 spacings. */
void shells_in_interval(const Basis *basis, int interval, int *first, int *end);
/* The pixels with no negative coordinate that a stencil may reach. */
Box basis_octant(const Basis *basis);
/* The sum of each shell's profile over the lattice, by which its stencils are divided. */
void shell_masses(const Basis *basis, double masses[MAX_SHELLS]);
/* The features of a grid about its centre, in double precision. */
void basis_project(const Basis *basis, const Grid *grid, double *features);

#include "common/moments/harmonics/basis.h"

#include <string.h>

/* In shell spacings. */
#define PROFILE_WIDTH 0.6
#define PROFILE_END 1.5

/* The highest degree kept on a shell, per pixel of its radius: 0.8 of the Nyquist limit. */
#define DEGREES_PER_PIXEL (0.8 * M_PI)

static int resolved_degree(const Basis *basis, int shell) {
    return (int)(DEGREES_PER_PIXEL * shell_radius(basis, shell));
}

void basis_init(Basis *basis, int dim, double outer_radius, int shells, int bandlimit) {
    *basis = (Basis){.dim = dim, .shells = shells, .outer_radius = outer_radius};
    basis->spacing = outer_radius / (shells + 1);
    basis->top_degree = min_int(bandlimit, resolved_degree(basis, shells - 1));
    for (int degree = 0, shell = 0; degree <= basis->top_degree; degree++) {
        while (resolved_degree(basis, shell) < degree)
            shell++;
        basis->first_shell[degree] = shell;
        basis->feature_count += (shells - shell) * basis_width(basis, degree);
        basis->first_feature[degree + 1] = basis->feature_count;
    }
}

int shell_top_degree(const Basis *basis, int shell) {
    return min_int(basis->top_degree, resolved_degree(basis, shell));
}

double shell_profile(const Basis *basis, int shell, double radius) {
    double distance = (radius - shell_radius(basis, shell)) / basis->spacing;
    /* Lowered so that it ends without a step, which the lattice would alias. */
    return fmax(0, exp(-0.5 * square(distance / PROFILE_WIDTH)) -
                       exp(-0.5 * square(PROFILE_END / PROFILE_WIDTH)));
}

void shells_in_interval(const Basis *basis, int interval, int *first, int *end) {
    *first = max_int(0, interval - 1);
    *end = min_int(basis->shells, interval + 2);
}

void shells_at(const Basis *basis, double radius, int *first, int *end) {
    shells_in_interval(basis, (int)(radius / basis->spacing), first, end);
    if (radius >= basis->outer_radius)
        *end = 0;
}

Box basis_octant(const Basis *basis) {
    int half = (int)basis->outer_radius + 1;
    return box_of_size((int[]){half, half, basis->dim == 3 ? half : 1});
}

void shell_masses(const Basis *basis, double masses[MAX_SHELLS]) {
    memset(masses, 0, MAX_SHELLS * sizeof *masses);
    int first, end;
    Box octant = basis_octant(basis);
    FOR_EACH_POINT (pixel, octant) {
        int images = 1 << ((pixel[0] > 0) + (pixel[1] > 0) + (pixel[2] > 0));
        double radius = point_norm(pixel);
        shells_at(basis, radius, &first, &end);
        for (int shell = first; shell < end; shell++)
            masses[shell] += images * shell_profile(basis, shell, radius);
    }
}

void basis_project(const Basis *basis, const Grid *grid, double *features) {
    double masses[MAX_SHELLS], harmonics[2 * MAX_BANDLIMIT_2D + 1];
    shell_masses(basis, masses);
    memset(features, 0, (size_t)basis->feature_count * sizeof *features);
    Box box = grid_centred_box(grid);
    FOR_EACH_POINT (pixel, box) {
        int first, end;
        double radius = point_norm(pixel);
        shells_at(basis, radius, &first, &end);
        if (first < end)
            harmonics_at_pixel(basis->dim, basis->top_degree, pixel, harmonics);
        for (int shell = first; shell < end; shell++) {
            double value = grid->values[box_index(&box, pixel)] *
                           shell_profile(basis, shell, radius) / masses[shell];
            for (int degree = 0, top = shell_top_degree(basis, shell); degree <= top; degree++)
                for (int i = 0; i < basis_width(basis, degree); i++)
                    features[basis_feature(basis, degree, shell) + i] +=
                        value * harmonics[harmonic_offset(basis->dim, degree) + i];
        }
    }
}

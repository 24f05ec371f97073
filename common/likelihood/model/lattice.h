/* How the data show the signal, and the frequencies at which the two are compared.
 *
 * Those are the frequencies of a box a little wider than a copy, over half of all directions and in
 * order of size. A shell, or a band, counts cycles across that box. */
#pragma once
#include "common/core/geometry/symmetry.h"
#include "common/data/sums.h"
#include "common/likelihood/kernels/pose_kernels.h"

enum { MAX_BAND = 2 * MAX_PROJECTED_RADIUS };

/* A function of the shell. */
typedef struct {
    double at[MAX_BAND + 1];
} ByShell;

typedef struct {
    const Setup *setup;
    const Kernels *core_kernels;
    const PoseKernels *kernels;
    Symmetry symmetry;
    int dim, signal_dim;
    int box, padded; /* in pixels: the sides of a cut, and of the signal when it is transformed */
    int top_band;
    int ends[MAX_BAND + 1]; /* how many frequencies lie within each band */
    float *axis[3];         /* padded to whole runs with the last of them */
    uint16_t *shell;
} Lattice;

/* The setup must outlive it, and the pool owns the arrays. */
MUST_CHECK bool lattice_init(Lattice *lattice, Pool *pool, const Setup *setup,
                             const Kernels *kernels);

static inline int whole_runs(int count) {
    return (count + RUN - 1) / RUN * RUN;
}

/* Those from `first`, a multiple of RUN, to the end of the run that holds the last before `end`. */
static inline Frequencies frequencies_between(const Lattice *lattice, int first, int end) {
    return (Frequencies){{lattice->axis[0] + first, lattice->axis[1] + first,
                          lattice->dim == 3 ? lattice->axis[2] + first : NULL},
                         whole_runs(end) - first,
                         lattice->padded};
}

static inline Frequencies frequencies_within(const Lattice *lattice, int band) {
    return frequencies_between(lattice, 0, lattice->ends[band]);
}

static inline int shell_start(const Lattice *lattice, int shell) {
    return shell ? lattice->ends[shell - 1] : 0;
}

/* With this factor in z and W, a sum over the lattice is the sum over pixels. Frequency 0 has half
 * of it. */
static inline double lattice_factor(const Lattice *lattice) {
    return 2 / pow(lattice->box, lattice->dim);
}

/* The shell of a point of a half cube. */
static inline int shell_in_cube(const Lattice *lattice, int x, int y, int z) {
    return (int)(sqrtf((float)(x * x + y * y + z * z)) * (float)lattice->box /
                     (float)lattice->padded +
                 0.5F);
}

/* The shape of a half cube that holds every slice within the band. */
HalfCube cube_for_band(const Lattice *lattice, int band);
/* The band whose period is nearest to this many pixels. */
int band_of_period(const Lattice *lattice, double period);
/* The share of the lattice's cell about a frequency that the wedge leaves. */
float measured_share(const Lattice *lattice, const WedgeNormals *normals, const double k[3]);
/* The independent numbers that a signal with the symmetry has there, within its ball. */
double unknowns_on_shell(const Lattice *lattice, int shell);

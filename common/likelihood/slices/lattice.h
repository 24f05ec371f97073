/* The frequencies at which a projection is compared with a slice of the map.
 *
 * They are those of a box a little wider than the molecule, over half the plane, in order of size.
 * A shell, or a band, counts cycles across that box. */
#pragma once
#include "common/core/setup/setup.h"
#include "common/likelihood/kernels/slice_kernels.h"

enum { MAX_BAND = 2 * MAX_PROJECTED_RADIUS };

typedef struct {
    const SliceKernels *kernels;
    double radius;
    int box, padded, top_band;
    float *x, *y;
    uint16_t *shell;
    int count;                      /* without the padding, which has frequency 0 */
    int count_within[MAX_BAND + 1]; /* rounded up to whole runs */
} Lattice;

/* A function of the shell. */
typedef struct {
    double at[MAX_BAND + 1];
} ByShell;

/* The pool owns the arrays. */
MUST_CHECK bool lattice_make(Lattice *lattice, Pool *pool, double radius, const Kernels *kernels);
ByShell by_shell_flat(double value);

static inline Frequencies lattice_within(const Lattice *lattice, int band) {
    return (Frequencies){lattice->x, lattice->y, lattice->count_within[band], lattice->padded};
}

/* The reach of a half cube that holds every slice within the band. */
int lattice_reach(const Lattice *lattice, int band);

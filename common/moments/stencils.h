/* The stencils as tables for the kernels, folded by the lattice's mirror symmetries.
 *
 * An orbit is a pixel with no negative coordinate and its images in the mirrors of the axes.
 * Each harmonic is even or odd in each mirror, so its stencil needs only one signed sum of the
 * orbit's pixels: the one of its parity. A panel holds orbits that lie in the same shells. */
#pragma once
#include "common/moments/basis.h"

enum {
    MAX_PARITIES = 8,
    PANEL_ORBITS = 48, /* the folded pixels of a panel stay in the first-level cache */
    PANEL_ROW_TILE = 6,
};

/* The stencils of one parity on one panel. */
typedef struct {
    int row_count;
    int first_fresh_row; /* from here on, no earlier panel holds the row's feature */
    int *features;
    float *weights; /* [row][orbit], with zero rows up to a multiple of PANEL_ROW_TILE */
} PanelRows;

typedef struct {
    int orbit_count;
    int (*orbits)[3];
    PanelRows rows[MAX_PARITIES];
} Panel;

typedef struct {
    int dim, panel_count;
    Panel *panels;
} Stencils;

/* The pool owns the result. */
Stencils *stencils_new(Pool *pool, const Basis *basis);

/* How often folding counts each pixel of an orbit: mirrors fix the pixels on the axes. */
static inline int orbit_repeats(int dim, const int orbit[3]) {
    return 1 << ((orbit[0] == 0) + (orbit[1] == 0) + (dim == 3 && orbit[2] == 0));
}

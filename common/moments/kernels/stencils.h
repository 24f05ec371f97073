/* The stencils as tables for the kernels, folded by the lattice's symmetries.
 *
 * A family is a pixel with x >= y >= 0 and z >= 0, and its images under the mirrors of the axes
 * and the swap of x and y. Each harmonic is even or odd in each mirror, so its stencil needs only
 * the signed sum of that parity, once for the pixel and once for its swap. A harmonic of even order
 * needs only the sum or the difference of those two. A panel holds families in the same shells.
 *
 * So the sum of s(x) y(x) over a family is s at its first pixel times one folded value, and a few
 * additions shared by all stencils save up to 7 multiplications in 8, or 15 in 16 in 3-D. */
#pragma once
#include "common/moments/harmonics/basis.h"

enum {
    MAX_PARITIES = 8,
    PANEL_FAMILIES = 48, /* the folded pixels of one symmetry stay in the first-level cache */
    PANEL_ROW_TILE = 6,
};

/* The stencils of one symmetry on one panel. Folded pixels are [parity][half][family]; the halves
 * are the pixel and its swap or, for even orders, their sum and their difference. */
typedef struct {
    int first_column, column_count; /* among the folded pixels */
    int row_count;
    int first_fresh_row; /* from here on, no earlier panel holds the row's feature */
    int *features;
    float *weights; /* [row][column], with zero rows up to a multiple of PANEL_ROW_TILE */
} PanelRows;

typedef struct {
    int family_count;
    int (*families)[3];
    PanelRows rows[MAX_SYMMETRIES];
} Panel;

typedef struct {
    int dim, panel_count;
    Panel *panels;
} Stencils;

/* The pool owns the result. */
Stencils *stencils_new(Pool *pool, const Basis *basis);

static inline bool has_even_order(int symmetry) {
    return (symmetry & 1) == (symmetry >> 1 & 1);
}

/* How often folding counts each pixel of a family: those on axes and diagonals are their own
 * images. */
static inline int family_repeats(int dim, const int family[3]) {
    return 1 << ((family[0] == 0) + (family[1] == 0) + (dim == 3 && family[2] == 0) +
                 (family[0] == family[1]));
}

/* Rings of frequencies, on which a turn in the plane is a change of phase. */
#pragma once
#include "common/likelihood/slices/lattice.h"

enum { MOST_RING_SAMPLES = MAX_RINGS * (3 * MAX_RINGS + 7) / 2 + RUN };

/* Ring i has i + 1/2 cycles across the box. A lower band has a prefix of the samples. The pool owns
 * the tables. */
MUST_CHECK bool rings_make(Rings *rings, Pool *pool, const Lattice *lattice, int band);
/* In radians: the step between the rotations of a search within the band. */
double rotation_step(const Lattice *lattice, int band);

static inline int most_rings(const Lattice *lattice) {
    return min_int(MAX_RINGS, lattice->top_band);
}

/* The squared transfer, of a CTF or a wedge, as a cut sees it.
 *
 * T acts on the whole item, and only then is T y cut to a box. So a CTF that spreads a copy far
 * beyond its radius needs no wide box. */
#pragma once
#include "common/likelihood/model/lattice.h"

/* Sets it at the first `count` frequencies, for an item whose shorter side is given. */
void ctf_squares(const Lattice *lattice, const Ctf *ctf, int item_side, int count, float *squares);
/* Sets that of the wedge at all frequencies, for items of this size; times a precision by rings,
 * unless that is NULL. The transforms are room to work in. */
MUST_CHECK bool kernel_squares(const Lattice *lattice, const int size[3], const float *precision,
                               Transform room[2], float *squares);

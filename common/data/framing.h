/* The box that all files of one result share. */
#pragma once
#include "common/core/base/grid.h"
#include "common/core/setup/setup.h"

/* A file that does not know its pixels says that they are of one angstrom. */
static inline double pixel_in_files(const Setup *setup) {
    return setup->pixel_size > 0 ? setup->pixel_size : 1;
}

static inline int framed_side(const Setup *setup) {
    return setup->framing.box ? setup->framing.box : 2 * (int)ceil(setup->radius) + 3;
}

/* That of a signal whose centre is the middle of a file with this size, origin and pixel. */
Framing framing_of_file(const int size[3], const double origin[3], double pixel_size);
/* Placed where the setup's files lie, so that it holds for any other box, radius or pixel. */
Framing framing_in_place(const Setup *setup);
bool framing_is_turned(const Framing *framing);
/* In angstroms: where the first pixel of the files lies. */
void framed_origin(const Setup *setup, double origin[3]);

/* Sets a new grid to a signal as the files hold it. */
MUST_CHECK bool frame_signal(const Setup *setup, const Grid *signal, Pool *pool, Grid *framed);
/* The same for values that must stay within their range, and have this one beyond their grid. */
MUST_CHECK bool frame_levels(const Setup *setup, const Grid *levels, float beyond, Pool *pool,
                             Grid *framed);

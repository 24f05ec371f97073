/* The files that go with a sharpened map. These routines end the filter when something is wrong. */
#pragma once
#include "common/cli/options.h"
#include "common/core/setup/setup.h"
#include "common/data/average.h"
#include "formats/files/array_writer.h"

/* Set the paths, each of which may be NULL, and zero the rest. */
typedef struct {
    const char *mask_path, *curves_path, *local_path;
    const Setup *setup;
    ArrayWriter masks;
    Pool pool;
} Deposition;

/* Either may be NULL. */
void deposition_check_names(const char *curves_path, const char *local_path);
/* NAME.EXT becomes NAME_NUMBER.EXT. The path must have a dot. */
const char *numbered_path(Pool *pool, const char *path, int number);

/* With classes, the masks make one stack, and the other names end in the number of their class. */
void deposition_open(Deposition *deposition, const Setup *setup, const Command *command);
/* `in_ball` is the curve before the mask. The periods are read only if they are wanted. */
void deposition_add(Deposition *deposition, int index, const Average *sharpened,
                    const double *in_ball, const Grid *mask, const Grid *periods);
void deposition_close(Deposition *deposition);

/* Slices that wait to be added to the sums, which are too large for each thread to have its own. */
#pragma once
#include "common/likelihood/model/lattice.h"

/* A zeroed list is empty. */
typedef struct {
    Buffer heads, values;
    size_t count, floats;
} Insertions;

/* Gives room for z and W at the lattice's frequencies from `first` to `end`, indexed as they are.
 * It lasts until the next call. Its `re` is NULL when memory runs out. */
Matched insertions_add(Insertions *list, int reference, const Pose *pose, int first, int end);
/* Adds the lists to each reference's sums, at the cosets of the symmetry, and empties them. The
 * rounding does not depend on the threads. */
void insertions_apply(const Lattice *lattice, Insertions *lists, int list_count,
                      const HalfCube *sums, int references, int threads);
void insertions_free(Insertions *list);

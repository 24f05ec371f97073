/* find-start --symmetry auto. */
#pragma once
#include "common/core/geometry/symmetry.h"
#include "common/core/kernels/kernels.h"
#include "formats/stream/replay.h"

typedef struct {
    const Setup *setup; /* with no symmetry */
    const Kernels *kernels;
    const Grid *reference; /* or NULL */
    int64_t seed, threads;
} SymmetrySearch;

/* The replay holds all the observations. It tells what it found, and ends the filter when something
 * is wrong. */
void search_symmetry(const SymmetrySearch *search, Replay *replay, Symmetry *symmetry);

/* The maps that copies are picked with. */
#pragma once
#include "common/core/kernels/kernels.h"
#include "common/data/average.h"
#include "common/data/copy.h"
#include "common/data/sums.h"
#include "common/likelihood/slices/gridding.h"
#include "common/likelihood/slices/polish.h"

enum { MAX_MAPS = MAX_CLASSES_3D * HALVES };

/* One thread's room. */
typedef struct {
    Cutter cutter;
    GridSearch search;
    Particle particle;
    Matched slice;
    Modes modes;
} SliceWorker;

typedef struct {
    const Setup *setup;
    Lattice lattice;
    Symmetry symmetry;
    Rings rings;
    uint64_t seed;

    ByShell precision; /* of the whitened noise */
    PosePrior prior;
    double shares[MAX_CLASSES]; /* among the copies */
    int map_band, search_band;
    HalfCube maps[MAX_MAPS];
    Views views[MAX_MAPS];

    int threads;
    SliceWorker *workers;
    Pool pool;
} SliceStage;

static inline int map_count(const SliceStage *stage) {
    return reference_count(stage->setup);
}

/* Its class is not vacant. */
static inline bool map_is_used(const SliceStage *stage, int map) {
    return stage->shares[map / HALVES] > 0;
}

/* The setup must outlive it. NULL is a failure. */
SliceStage *slice_stage_open(const Setup *setup, const Kernels *kernels, int threads);
void slice_stage_close(SliceStage *stage);

/* Makes all the maps from an earlier result for each class, whose halves are filtered by their
 * correlation. It also takes the noise and the priors, and is then ready for the search. */
MUST_CHECK bool stage_take_averages(SliceStage *stage, const Average *averages);

/* The expectation step: from a model and some items to statistics, which add over threads, batches
 * and shards. Their rounding does not depend on the threads, except in fields. */
#pragma once
#include "common/likelihood/placement/worker.h"

/* The first fetches item `index` into the worker, and may change the query for it. It clears
 * `is_there` for an item with no data. The second gets each outcome, in order; it may be NULL. */
typedef struct {
    int64_t count;
    bool (*fetch)(void *context, int64_t index, ItemWorker *worker, Query *query, bool *is_there);
    bool (*take)(void *context, int64_t index, const Outcome *outcome);
    void *context;
} Items;

typedef struct {
    AlignedSums *tallies; /* with no cubes */
    int band;
    HalfCube residuals[MAX_REFERENCES];
    Pool pool, cube_pool;
} Statistics;

MUST_CHECK bool statistics_init(Statistics *statistics, const Lattice *lattice, int classes);
/* Empties them, with room for a band. With none they have only tallies. */
MUST_CHECK bool statistics_clear(Statistics *statistics, const Lattice *lattice, int band);
/* Frees the residuals, until the statistics are next cleared. */
void statistics_release_cubes(Statistics *statistics);
void statistics_free(Statistics *statistics);

enum { MOST_IN_WAVE = 1024 };

typedef struct {
    const Lattice *lattice;
    int classes, threads;
    Tables tables;
    ItemWorker *workers;
    ViewSums views[HALVES];
    Insertions lists[MOST_IN_WAVE];
    Outcome outcomes[MOST_IN_WAVE];
    Pool pool;
} Expectation;

/* For models of up to so many classes. NULL is a failure. */
Expectation *expectation_new(const Lattice *lattice, int classes, int threads);
void expectation_delete(Expectation *expectation);

/* The model must stay as it is until the next call. The seed and the round turn the grids. */
MUST_CHECK bool expectation_use(Expectation *expectation, const Model *model, uint64_t seed,
                                uint64_t round);
/* Adds items. The statistics are complete once they are closed. */
MUST_CHECK bool expect(Expectation *expectation, Items items, Query query, Statistics *statistics);
MUST_CHECK bool expectation_close(Expectation *expectation, Statistics *statistics);

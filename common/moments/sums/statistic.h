/* One kind of sums of accum-autocorr. Each fills in this table, in statistics/. */
#pragma once
#include "common/core/geometry/patches.h"
#include "common/core/setup/setup.h"

typedef struct Plan Plan;
typedef struct Debiaser Debiaser;
typedef struct Engine Engine;
typedef struct Worker Worker;
typedef struct Translations Translations;
typedef struct Strip Strip;
typedef struct Forward Forward;
typedef struct Kernels Kernels;

/* Where a moment comes from: it is the ratio of two sums. */
typedef struct {
    size_t numerator, divisor;
    int order;
    bool is_invariant; /* it carries information on the orbit */
} MomentSource;

typedef struct {
    /* Checks the setup, and sets the plan's sizes and tables. */
    bool (*plan)(Plan *plan, Pool *pool);
    MomentSource (*moment)(const Plan *plan, size_t index);

    /* Makes the engine's tables. */
    bool (*prepare)(Engine *engine);
    /* The translations that the patches contribute; fails when their shape does not suit. */
    bool (*window)(const Engine *engine, const Patches *patches, Box *window);
    /* Adds the patches to the sums that the engine's workers hold. */
    bool (*add)(Engine *engine, const Patches *patches, Box window);
    /* For a statistic with an anchor: adds a strip of translations to the worker's sums. */
    void (*add_strip)(Worker *worker, const Translations *translations, const Strip *weights);

    bool (*debias)(Debiaser *debiaser, double sigma, double *sums);
    /* NULL for a statistic that no signal is fitted to. */
    Forward *(*forward)(const Plan *plan, const Kernels *kernels, int poses, int threads);
} StatisticOperations;

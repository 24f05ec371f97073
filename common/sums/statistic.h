/* One kind of sums. Each has a folder that fills in this table, and a line in statistic.c. */
#pragma once
#include "common/base/patches.h"
#include "common/setup/setup.h"

typedef struct Plan Plan;
typedef struct Debiaser Debiaser;
typedef struct Engine Engine;
typedef struct Worker Worker;
typedef struct Sites Sites;
typedef struct Strip Strip;
typedef struct Forward Forward;
typedef struct Kernels Kernels;

/* The groups of parameters that a header can hold. */
enum { HAS_ANCHOR = 1, HAS_SHELLS = 2, HAS_TUPLES = 4, HAS_REFERENCE = 8 };

/* Where a moment comes from: it is the ratio of two sums. */
typedef struct {
    size_t numerator, divisor;
    int order;
    bool is_invariant; /* it carries information on the orbit */
} MomentSource;

typedef struct {
    unsigned parameters;
    /* Checks the setup, and sets the plan's sizes and tables. */
    bool (*plan)(Plan *plan, Pool *pool);
    /* This and all below are NULL for sums that accum-autocorr does not make. */
    MomentSource (*moment)(const Plan *plan, size_t index);

    /* Makes the engine's tables. */
    bool (*prepare)(Engine *engine);
    /* The translations that the patches contribute; fails when their shape does not suit. */
    bool (*window)(const Engine *engine, const Patches *patches, Box *window);
    /* Adds the patches to the sums that the engine's workers hold. */
    bool (*add)(Engine *engine, const Patches *patches, Box window);
    /* For a statistic with an anchor: adds a strip of translations to the worker's sums. */
    void (*add_strip)(Worker *worker, const Sites *sites, const Strip *weights);

    bool (*debias)(Debiaser *debiaser, double sigma, double *sums);
    /* NULL for a statistic that no signal is fitted to. */
    Forward *(*forward)(const Plan *plan, const Kernels *kernels, int poses, int threads);
} StatisticOperations;

const StatisticOperations *statistic_of(const Setup *setup);

static inline bool setup_has(const Setup *setup, unsigned parameters) {
    return statistic_of(setup)->parameters & parameters;
}

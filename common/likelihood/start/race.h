/* A start from nothing. Expectation-maximisation often stops at a wrong optimum, and two halves
 * that share it then agree on it. So trials of several kinds are judged on particles that none has
 * seen, until the best has been found twice. */
#pragma once
#include "common/likelihood/slices/grid_search.h"
#include "common/likelihood/start/sample.h"

enum { MAX_TRIALS = 200 };

typedef struct {
    Grid map;
    double outline;   /* in pixels: the period to which halves should share it */
    double agreement; /* 0 if it is confirmed, and otherwise the period to which the trials agree */
    int trials, finds;     /* the second found this map */
    int learnt, unseen;    /* particles */
    double gain, evidence; /* below LEAST_EVIDENCE there is no map */
    PosePrior prior;
    ByShell precision; /* of the noise that it leaves */

    double free_gain;    /* the best with no symmetry */
    bool lacks_symmetry; /* that is clearly better */
    bool moved_reference, dropped_reference;
} Start;

typedef struct {
    const Sample *sample;
    const Kernels *kernels;
    const Symmetry *symmetry;
    const Grid *reference; /* a user's map to try as well, or NULL */
    bool is_own_reference; /* it is an earlier trial's instead, and counts as one */
    int most_trials;       /* 0 chooses */
    int threads;
    void (*observe)(int64_t steps); /* may be NULL */
} RaceOptions;

/* The pool owns the map. */
MUST_CHECK bool race_starts(const RaceOptions *options, Pool *pool, Start *start);
/* Fails, in a plain sentence, unless the start has a map. */
MUST_CHECK bool start_has_signal(const Start *start);

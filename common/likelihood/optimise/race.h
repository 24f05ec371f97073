/* A start from nothing. The loop often stops at a wrong optimum, and two halves that share it then
 * agree on it. So each half searches on its own, and is judged on the other, until both have found
 * the same map. */
#pragma once
#include "common/likelihood/optimise/loop.h"

enum { MAX_TRIALS = 200 };

typedef struct {
    /* Its agreement is 0 if it is confirmed, and otherwise the period to which the halves' best
     * maps agree. */
    Average average;
    bool has_halves; /* each found the map by itself, and they are in register */
    double outline;  /* in pixels: the period to which halves should share it, if it has none */
    int trials, band;
    double copies, gain; /* the second in nats for each unseen copy */

    double free_gain;    /* the best with no symmetry */
    bool lacks_symmetry; /* that is clearly better */
    bool moved_reference, dropped_reference;
} Start;

typedef struct {
    Loop *loop, *free_loop; /* the second has no symmetry; they may be the same */
    const Grid *reference;  /* a map to try as well, or NULL */
    bool is_own_reference;  /* it was learnt from these data, so all of it is used */
    int most_trials;        /* 0 chooses */
    /* More data will come, so the halves share nothing, and the start has them whatever they show.
     */
    bool goes_on;
    const Model *earlier; /* halves that searched other data, and run too; or NULL */
    int earlier_trials;   /* from nothing, whose random starts are not repeated */
} RaceOptions;

/* The pool owns the grids. There are none if projections show no signal. */
MUST_CHECK bool race_starts(const RaceOptions *options, Pool *pool, Start *start);
/* Fails, in a plain sentence, unless the start has a map. */
MUST_CHECK bool start_has_signal(const Start *start);

/* The parameters that accum-aligned starts its pass with: read from a file, or learnt from the
 * first part of the data. These routines end the filter when something is wrong. */
#pragma once
#include "common/likelihood/passes/learner.h"
#include "formats/stream/replay.h"

/* A signal from a file; `signal.values` is NULL when there is none. */
typedef struct {
    Setup setup;
    Grid signal;
    Parameters parameters; /* if the setup has halves */
} GivenSignal;

/* Reads it to its end. An `optional` file may be empty. The pool owns the grids. */
GivenSignal read_given_signal(const char *path, bool optional, Pool *pool);
Source source_of_replay(Replay *replay);
/* With --fixed it depends on the reference alone, so that all shards share it. */
void choose_first_parameters(Learner *learner, const GivenSignal *reference,
                             const GivenSignal *candidate, bool is_fixed, Parameters *parameters);

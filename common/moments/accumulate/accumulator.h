/* Observations to batches of sums. */
#pragma once
#include "common/core/batches/batch.h"
#include "common/moments/accumulate/engine.h"
#include "common/moments/anchors/peak.h"

typedef struct {
    Engine *engine;
    PeakFinder peaks;
    Batch batch;
    int64_t every;    /* observations per batch; 0 lets the accumulator choose */
    int64_t expected; /* observations in all; 0 when unknown */
    int64_t closed;   /* observations in earlier batches */
} Accumulator;

/* The plan must outlive the accumulator. */
MUST_CHECK bool accumulator_init(Accumulator *accumulator, const Plan *plan, const Kernels *kernels,
                                 int threads);
void accumulator_free(Accumulator *accumulator);

/* How many more observations the open batch takes. */
int64_t accumulator_room(const Accumulator *accumulator);
/* A failure, or a request to stop, leaves the batch with whole patches only. */
MUST_CHECK bool accumulator_add(Accumulator *accumulator, const Patches *patches);
/* Completes `batch`. It fails if a sum has overflowed. */
MUST_CHECK bool accumulator_close_batch(Accumulator *accumulator);
void accumulator_next_batch(Accumulator *accumulator);

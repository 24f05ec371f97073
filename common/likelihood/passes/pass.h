/* One pass over all the observations, in batches. */
#pragma once
#include "common/core/batches/batch.h"
#include "common/likelihood/optimise/summation.h"
#include "common/likelihood/placement/worker.h"

/* Set the members down to `every`, and zero the rest. */
typedef struct {
    const Setup *setup;
    Summation *summation;
    double known_evidence;    /* for the model, before the pass */
    bool may_stop_validating; /* once its own evidence is ample; shards would then not add up */
    bool lists;
    PoseUse poses;
    int64_t every; /* observations in a batch; 0 chooses */

    Batch batch;       /* which observations the open batch holds */
    AlignedSums *sums; /* of the open batch */
    int64_t repeats;   /* among its observations */
    Evidence evidence;
    double class_copies[MAX_CLASSES]; /* in the closed batches */

    int64_t closed, size; /* observations in earlier batches, and in the open one when it is full */
} Pass;

/* The pool owns its sums. */
MUST_CHECK bool pass_start(Pass *pass, Pool *pool);
/* How many more observations the open batch takes. */
int64_t pass_room(const Pass *pass);
MUST_CHECK bool pass_add(Pass *pass, const Patches *patches);
/* Completes `batch`. */
MUST_CHECK bool pass_close_batch(Pass *pass);
MUST_CHECK bool pass_next_batch(Pass *pass);

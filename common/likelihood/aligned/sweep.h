/* One pass over all the observations, in batches. */
#pragma once
#include "common/core/batches/batch.h"
#include "common/likelihood/aligned/learner.h"

/* Set the members down to `every`, and zero the rest. */
typedef struct {
    Learner *learner; /* only its setup and aligner are used if the belief is fixed */
    Belief *belief;
    bool is_fixed, lists;
    int64_t every; /* observations in a batch; 0 chooses */

    Batch batch;
    AlignedSums *recent; /* since the belief last changed */
    bool has_updated;    /* in this pass */
    Evidence evidence;
    double copies_to_update, growth;
    int64_t closed, size; /* observations in earlier batches, and in the open one when it is full */
} Sweep;

/* The pool owns its sums. */
MUST_CHECK bool sweep_start(Sweep *sweep, Pool *pool);
/* How many more observations the open batch takes. */
int64_t sweep_room(const Sweep *sweep);
MUST_CHECK bool sweep_add(Sweep *sweep, const Patches *patches);
/* Completes `batch`. */
MUST_CHECK bool sweep_close_batch(Sweep *sweep);
/* Updates the belief, unless it is fixed, if enough copies have come. */
MUST_CHECK bool sweep_next_batch(Sweep *sweep);
/* For another pass over the same data: updates the belief from what is left, and forgets the
 * evidence. */
MUST_CHECK bool sweep_restart(Sweep *sweep);

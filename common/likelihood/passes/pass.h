/* One pass over all the observations, in batches. */
#pragma once
#include "common/core/batches/batch.h"
#include "common/likelihood/optimise/summation.h"
#include "common/likelihood/passes/aligner.h"

/* Set the members down to `every`, and zero the rest. */
typedef struct {
    const Setup *setup;
    Summation *summation;    /* for projections */
    Aligner *aligner;        /* for the rest; it has the parameters already */
    struct Learner *learner; /* NULL if they are fixed */
    Parameters *parameters;
    bool lists;
    int64_t every; /* observations in a batch; 0 chooses */

    Batch batch;         /* which observations the open batch holds */
    AlignedSums *sums;   /* of the open batch */
    AlignedSums *recent; /* since the parameters last changed */
    bool has_updated;    /* in this pass */
    int64_t repeats;     /* among its observations */
    Evidence evidence;
    double class_copies[MAX_CLASSES]; /* in the closed batches */
    double copies_to_update, growth;
    int64_t closed, size; /* observations in earlier batches, and in the open one when it is full */
} Pass;

/* The pool owns its sums. */
MUST_CHECK bool pass_start(Pass *pass, Pool *pool);
/* How many more observations the open batch takes. */
int64_t pass_room(const Pass *pass);
MUST_CHECK bool pass_add(Pass *pass, const Patches *patches);
/* Completes `batch`. */
MUST_CHECK bool pass_close_batch(Pass *pass);
/* Updates the parameters, unless they are fixed, if enough copies have come. */
MUST_CHECK bool pass_next_batch(Pass *pass);
/* For another pass over the same data: updates the parameters from what is left, and forgets the
 * evidence. */
MUST_CHECK bool pass_restart(Pass *pass);

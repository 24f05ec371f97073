/* The expectation step over a stream of patches, into the sums that are stored. */
#pragma once
#include "common/data/copy.h"
#include "common/data/sums.h"

struct Refinement;
typedef struct Summation Summation;

/* Sums under the refinement's model, which must outlive it. If it `learns`, that model is replaced
 * whenever the sums hold many more copies than it was made from; projections cannot. NULL is a
 * failure. */
Summation *summation_new(struct Refinement *refinement, bool learns);
void summation_delete(Summation *summation);
/* The sums must start empty. The sink gets the copies that are listed. */
MUST_CHECK bool summation_aim(Summation *summation, AlignedSums *sums, CopySink *sink,
                              void *context);

/* The patch is copied, and may wait until every thread has work. One that is validated also meets
 * the references of the other half. */
MUST_CHECK bool summation_add(Summation *summation, const Patches *patch, bool is_validated,
                              bool is_listed);
/* Completes the sums. */
MUST_CHECK bool summation_close(Summation *summation);
/* For the next batch, once the sums are empty again. */
MUST_CHECK bool summation_go_on(Summation *summation);

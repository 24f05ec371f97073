/* The expectation step over a stream of patches, under one model, into the sums that are stored. */
#pragma once
#include "common/data/copy.h"
#include "common/data/sums.h"

struct Loop;
struct Model;
typedef struct Summation Summation;

/* The loop, the model and the sums must outlive it. NULL is a failure. */
Summation *summation_new(struct Loop *loop, const struct Model *model);
void summation_delete(Summation *summation);
/* The sums must start empty. The sink gets the copies that are listed. */
void summation_aim(Summation *summation, AlignedSums *sums, CopySink *sink, void *context);

/* The patch is copied, and may wait until every thread has work. One that is validated also meets
 * the references of the other half. */
MUST_CHECK bool summation_add(Summation *summation, const Patches *patch, bool is_validated,
                              bool is_listed);
/* Completes the sums. Empty them before more patches are added. */
MUST_CHECK bool summation_close(Summation *summation);

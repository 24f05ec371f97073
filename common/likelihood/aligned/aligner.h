/* Runs the expectation step over patches, on threads. */
#pragma once
#include "common/likelihood/aligned/expectation.h"

/* Gets the copies of each patch, in the order of the patches. False is a failure. */
typedef bool CopySink(void *context, const Patches *patch, const Copy *copies, int count);

typedef struct Aligner Aligner;

/* The setup must outlive it. */
Aligner *aligner_new(const Setup *setup, const Kernels *kernels, int threads);
void aligner_free(Aligner *aligner);
const References *aligner_references(const Aligner *aligner);
void aligner_set_sink(Aligner *aligner, CopySink *sink, void *context);

/* Collect first. The belief must stay as it is until the next call. */
void aligner_believe(Aligner *aligner, const Belief *belief, bool is_rough);
/* Fails where the shape of the patches does not suit the radius. */
MUST_CHECK bool aligner_accepts(const Aligner *aligner, const Patches *patches);
/* The patches are copied, and may wait until every thread has work. */
MUST_CHECK bool aligner_add(Aligner *aligner, const Patches *patches, Pass pass);
/* Adds all that came since the last call to `sums`. */
MUST_CHECK bool aligner_collect(Aligner *aligner, AlignedSums *sums);

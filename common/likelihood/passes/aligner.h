/* Runs the expectation step over patches, on threads. */
#pragma once
#include "common/likelihood/model/imaging.h"
#include "common/likelihood/model/source.h"

typedef struct Aligner Aligner;

/* The setup must outlive it. */
Aligner *aligner_new(const Setup *setup, const Kernels *kernels, int threads);
void aligner_free(Aligner *aligner);
/* That of the setup's imaging. */
void *aligner_stage(const Aligner *aligner);
int aligner_threads(const Aligner *aligner);
void aligner_set_sink(Aligner *aligner, CopySink *sink, void *context);

/* Collect first. The parameters must stay as they are until the next call. */
MUST_CHECK bool aligner_set_parameters(Aligner *aligner, const Parameters *parameters,
                                       bool is_rough);
/* Fails where the shape of the patches does not suit the radius. */
MUST_CHECK bool patches_suit_radius(const Setup *setup, const Patches *patches);
/* The patches are copied, and may wait until every thread has work. Repeats are passed over. */
MUST_CHECK bool aligner_add(Aligner *aligner, const Patches *patches, Request request);
/* Adds all that came since the last call to `sums`. */
MUST_CHECK bool aligner_collect(Aligner *aligner, AlignedSums *sums);

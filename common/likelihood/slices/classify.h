/* Finds the class and the poses of one projection. The worker's cutter holds the filtered patch,
 * and its half and fold are set. */
#pragma once
#include "common/likelihood/slices/stage.h"

/* Cuts the worker's particle this many pixels from the middle of the patch, and weighs it. */
void worker_cut(const SliceStage *stage, SliceWorker *worker, const Patches *patch,
                const int offset[2]);
/* Tallies how well the other half's maps fit the particle, and its negative. */
MUST_CHECK bool cross_validate_particle(const SliceStage *stage, SliceWorker *worker, Draw draw);
/* Sets `copy` to the likeliest class and pose. Unless that is junk, the worker then has a copy,
 * with the reference and the modes of a class that is drawn from the posterior. */
MUST_CHECK bool classify_particle(const SliceStage *stage, SliceWorker *worker,
                                  const Patches *patch, Draw draw, Copy *copy);

/* The closed-form inversion in 2-D. */
#pragma once
#include "common/core/batches/batch.h"
#include "common/moments/harmonics/layout.h"

/* Each ring from its own moments, at an arbitrary angle. */
MUST_CHECK bool invert_rings(const Layout *layout, const Moments *moments, double *features);
/* Turns the rings to agree with the moments between them (spectral synchronisation). */
MUST_CHECK bool synchronise_rings(const Layout *layout, const Moments *moments, double *features);
/* Replaces the features by an estimate from all rings at once, starting from their phases. */
MUST_CHECK bool join_rings(const Layout *layout, const Moments *moments, double *features);

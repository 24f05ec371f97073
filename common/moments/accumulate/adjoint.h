/* The adjoint of the engine's derivative, for ring and shell sums. */
#pragma once
#include "common/moments/accumulate/engine.h"

typedef struct EngineAdjoint EngineAdjoint;

/* Borrows the engine's workers, so collect its sums before each use. */
EngineAdjoint *engine_adjoint_new(Engine *engine);
void engine_adjoint_free(EngineAdjoint *adjoint);

/* Given a scalar's derivatives by the sums, sets its derivatives by the pixels. They are exact
 * for every pixel that is not 0, provided that the stencils do not wrap onto such pixels. */
MUST_CHECK bool engine_adjoint_apply(EngineAdjoint *adjoint, const Patches *patches, Box window,
                                     const double *sum_gradient, float *pixel_gradient);

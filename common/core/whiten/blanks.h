/* The parts of an item that hold one value, and so no data: padding, masks and dead lines. */
#pragma once
#include "common/core/whiten/cleaning.h"

/* Replaces them by the background and noise, and sets their share of the patch. A signal that lies
 * on a background with no noise is left alone. `marks` is room that can be used again. */
MUST_CHECK bool blanks_fill(Buffer *marks, const Background *background, const Patches *patch,
                            double *share);

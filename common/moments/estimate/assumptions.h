/* Tests of what the rim anchors assume. Each is false, with the likely cause and its remedy as the
 * message, when the data break it. */
#pragma once
#include "common/core/batches/batch.h"
#include "common/moments/sums/plan.h"

/* The background is zero, and the copies end at the radius and keep apart. */
MUST_CHECK bool check_guard(const Setup *setup, const AnchorSpread *spread, double anchor_sum);
/* The noise leaves the moments of order 3, which fix the phases, sure enough to invert. */
MUST_CHECK bool check_precision(const Plan *plan, const Moments *moments);
/* D fits the signal that the moments describe. */
MUST_CHECK bool check_rim(const Plan *plan, const Moments *moments);

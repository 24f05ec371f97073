/* From a setup to its plan. */
#pragma once
#include "common/moments/sums/plan.h"

/* Fills in `delta` and `shells` where they are 0, and `bandlimit` where it is negative. */
void setup_choose_defaults(Setup *setup);
/* Checks the setup, which has no reference. The pool owns the tables; the setup's tuples must
 * outlive the plan. */
MUST_CHECK bool plan_make(Plan *plan, Pool *pool, const Setup *setup);

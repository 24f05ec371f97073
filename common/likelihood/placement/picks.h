/* The copies of a field that are listed, each with the probability that one lies there. */
#pragma once
#include "common/likelihood/placement/arrangement.h"

/* Lists the copy whose posterior the worker holds, if it is likely enough. */
MUST_CHECK bool list_site(ItemWorker *worker, const Site *site, const Verdict *verdict, Query query,
                          Outcome *outcome);
/* Lists the likely copies of the gas. It uses up the chances, and leaves a fresh draw. */
MUST_CHECK bool list_faint_copies(const Arrangement *arrangement, Outcome *outcome);

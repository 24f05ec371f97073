/* Where copies may be in an item. A patch is known to hold one, near its middle; a field holds any
 * number, anywhere. Each routine does a query on the worker's item. */
#pragma once
#include "common/likelihood/placement/worker.h"

MUST_CHECK bool expect_in_patch(ItemWorker *worker, Query query, Outcome *outcome);
MUST_CHECK bool expect_in_field(ItemWorker *worker, Query query, Outcome *outcome);

/* The places where faint copies are likely, measured in the band of the search. Each place has two
 * parts along each axis, and a sample is one part. */
#pragma once
#include "common/likelihood/placement/scan.h"

/* Takes about so many samples for each centre, by the gas's chances, from the worker's matcher. The
 * gas gets unbiased ratios, which are 0 at most places. The scan keeps the screen's odds where it
 * gets no better ones. */
MUST_CHECK bool samples_take(ItemWorker *worker, const ScanRequest *request, double per_centre);
/* Adds the gradient of those in a region, by the chances that the gas has now. */
MUST_CHECK bool samples_add(ItemWorker *worker, const ScanRequest *request, Box region);

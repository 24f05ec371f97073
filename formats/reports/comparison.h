/* The reports of compare-signals. Each has the headline figure under "error". */
#pragma once
#include "common/compare/compare.h"

#include <jansson.h>

/* `pixel_size` is 0 when unknown. */
json_t *signal_report(const Comparison *comparison, double pixel_size);
json_t *moments_report(const double errors[MAX_TUPLE_ORDER + 1]);

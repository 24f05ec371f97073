/* The reports of compare-signals. Each has the headline figure under "error". */
#pragma once
#include "common/compare/compare.h"

#include <jansson.h>

/* `pixel_size` is 0 when unknown, and `shift` NULL when none was fitted. */
json_t *signal_report(const Comparison *comparison, double pixel_size, const double *shift);
json_t *moments_report(const double errors[MAX_TUPLE_ORDER + 1]);

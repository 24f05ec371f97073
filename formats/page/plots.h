/* The graphs of the page. Each fills a rectangle, with its labels. */
#pragma once
#include "common/core/setup/setup.h"
#include "common/data/average.h"
#include "common/pictures/view_spread.h"
#include "formats/page/svg.h"

/* The correlation of the halves of `count` averages, and of one within a mask unless that is NULL.
 */
void plot_correlations(FILE *file, Rectangle place, const Setup *setup, const Average *averages,
                       int count, const Average *masked);
/* Shades what lies between the best and the worst direction. Draw it before those curves. */
void plot_cones(FILE *file, Rectangle place, const ConeRange *range, int side);
MUST_CHECK bool plot_view_spread(FILE *file, Rectangle place, const ViewSpread *spread);

/* Sums of products at listed lags or points. */
#pragma once
#include "common/core/geometry/patches.h"
#include "common/moments/kernels/moment_kernels.h"
#include "common/moments/products/wick.h"
#include "common/moments/sums/plan.h"

/* The farthest that a tuple's points lie from its first, along any axis. */
int widest_lag(const Setup *setup);
/* Adds the products at every position where a tuple fits in the patch. */
void add_lag_products(const Plan *plan, const Patches *patches, int threads, bool may_give_up,
                      double *sums);
/* Adds the weighted products at a strip of translations. A weight of 1 is worth `weight_unit`
 * and a canvas value of 1 `pixel_unit`. */
void add_point_products(const Plan *plan, const Translations *translations, const float *canvas,
                        const Strip *weights, double weight_unit, double pixel_unit, double *sums);

/* Sums over one batch of observations, and the moments that batches give. */
#pragma once
#include "common/core/batches/extremes.h"
#include "common/core/batches/ledger.h"
#include "common/core/batches/noise.h"

typedef struct {
    double sizes;   /* the sum of |w|: D itself where nothing cancels */
    double squares; /* the sum of w^2: the variance of D where w is only noise */
    struct {
        double parts, sum, squares; /* of the guard's sums over separate parts of the data */
    } guard;
} AnchorSpread;

static inline void anchor_spread_add(AnchorSpread *total, AnchorSpread more) {
    total->sizes += more.sizes;
    total->squares += more.squares;
    total->guard.parts += more.guard.parts;
    total->guard.sum += more.guard.sum;
    total->guard.squares += more.guard.squares;
}

typedef struct {
    int64_t observations, translations;
    AnchorSpread anchor;
    double sigma; /* that debias used */
    NoiseSums noise;
    Extremes extremes;
    Ledger ledger;
    double *sums;
} Batch;

typedef struct {
    int64_t observations, translations, batches;
    double anchor_sum, anchor_error; /* D and its standard error */
    double sigma;
    double *values;
    double *errors; /* standard errors; NULL with a single batch */
} Moments;

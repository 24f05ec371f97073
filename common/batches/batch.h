/* Sums over one batch of observations, and the moments that batches give. */
#pragma once
#include "common/batches/ledger.h"
#include "common/batches/noise.h"

typedef struct {
    double sizes;   /* the sum of |w|: D itself where nothing cancels */
    double squares; /* the sum of w^2: the variance of D where w is only noise */
} AnchorSpread;

static inline void anchor_spread_add(AnchorSpread *total, AnchorSpread more) {
    total->sizes += more.sizes;
    total->squares += more.squares;
}

typedef struct {
    int64_t observations, translations;
    AnchorSpread anchor;
    double sigma; /* that debias used */
    NoiseSums noise;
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

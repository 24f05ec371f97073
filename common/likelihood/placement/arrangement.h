/* Where the copies of a field lie.
 *
 * The screen scans every place. A copy that it shows beyond doubt gets a site, and is subtracted
 * and pinned. The gas holds all the others, with its likely places measured again in the band of
 * the search. So bright copies have only sites, faint ones only the gas, and those between have
 * some of each. */
#pragma once
#include "common/likelihood/placement/scan.h"
#include "common/likelihood/placement/sites.h"

/* How a field is looked at. */
typedef struct {
    ItemWorker *worker;
    Query query;
    ScanRequest request;
    Draw draw;
    /* A field has lost its mean, and with it the mass of its faint copies. Each gives this level
     * back to the data, and so this many nats to the ratio of every place. */
    double level_per_copy, boost_per_copy;
    int pinned;      /* the bright copies */
    double levelled; /* the faint ones whose level the ratios allow for */
} Arrangement;

Arrangement arrangement_of(ItemWorker *worker, Query query, bool is_crossed, bool is_negated);
/* Leaves the bright copies as the worker's sites, and a draw of the others in its gas, which gets
 * the activity of this field. */
MUST_CHECK bool arrange(Arrangement *arrangement);
/* Sweeps the gas, and adds this weight times its chances each time. */
void arrangement_sweep(const Arrangement *arrangement, int sweeps, float weight);
/* Sets the gas's chances to what each place adds to the field's log-likelihood ratio. */
void arrangement_gains(const Arrangement *arrangement);

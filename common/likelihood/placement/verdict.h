/* Whether the copy at a site is junk, and what it then adds. Patches and fields share this. */
#pragma once
#include "common/likelihood/placement/worker.h"

typedef struct {
    Lump lump;
    double junk_odds; /* in the units of the posterior's ratio */
    bool is_junk;
} Verdict;

/* Of the worker's posterior. `log_site_prior` is the prior's mass about the site, which junk has
 * too. Only a patch may be empty. */
Verdict verdict_of(const ItemWorker *worker, double log_site_prior);
/* Tallies the worker's copy, or junk. `shift` is that of the drawn pose from where it was expected.
 */
void verdict_tally(ItemWorker *worker, const Verdict *verdict, Query query, const double shift[3]);
/* Adds its gradient, on request. */
MUST_CHECK bool verdict_add(ItemWorker *worker, const Verdict *verdict, Query query);
int likeliest_class(const Posterior *posterior);

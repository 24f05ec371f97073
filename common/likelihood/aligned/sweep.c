#include "common/likelihood/aligned/sweep.h"

/* Each batch holds this fraction of all before it, up to this many pixels, which bounds what a
 * killed run loses. */
enum { GROWTH_DIVISOR = 8 };

#define MOST_BATCH_PIXELS 0x1p26
/* Under a fixed reference whose evidence is ample, this many pixels are audited, and one item in so
 * many after them. */
#define AUDITED_PIXELS 4e6
enum { AUDIT_STRIDE = 32 };

bool sweep_start(Sweep *sweep, Pool *pool) {
    const Setup *setup = sweep->learner->setup;
    sweep->batch.sums = (double *)aligned_sums_new(pool, setup);
    sweep->recent = aligned_sums_new(pool, setup);
    if (!sweep->is_fixed) {
        Pace pace = sweep->learner->pace;
        sweep->copies_to_update = BATCH_GROWTH * pace.batch;
        sweep->growth = 1 + 3.0 / pace.steps;
    }
    aligner_believe(sweep->learner->aligner, sweep->belief, false);
    return !pool->failed;
}

int64_t sweep_room(const Sweep *sweep) {
    return (sweep->every  ? sweep->every
            : sweep->size ? sweep->size
                          : 1) -
           sweep->batch.observations;
}

/* Under a fixed reference this depends on the item alone, so that shards add up to the single run.
 */
static bool is_audited(const Sweep *sweep, const Patches *patch) {
    if (!sweep->is_fixed)
        return evidence_strength(&sweep->evidence) < AMPLE_EVIDENCE;
    return sweep->belief->evidence < AMPLE_EVIDENCE ||
           patch->span.first % AUDIT_STRIDE == AUDIT_STRIDE - 1 ||
           (double)patch->span.first * (double)volume_of(patch->core.size) < AUDITED_PIXELS;
}

bool sweep_add(Sweep *sweep, const Patches *patches) {
    double pixels = (double)volume_of(patches->core.size);
    if (sweep->batch.observations == 0)
        sweep->size = (int64_t)ceil(fmin(MOST_BATCH_PIXELS / pixels,
                                         fmax((double)sweep->closed / GROWTH_DIVISOR,
                                              sweep->learner->setup->model == MODEL_MTD ? 2 : 64)));
    for (int64_t index = 0; index < patches->span.count; index++) {
        Patches patch = patches_slice(patches, index, 1);
        if (!aligner_add(sweep->learner->aligner, &patch,
                         (Pass){true, is_audited(sweep, &patch), sweep->lists, 0}))
            return false;
    }
    sweep->batch.observations += patches->span.count;
    return ledger_add(&sweep->batch.ledger, patches->span);
}

bool sweep_close_batch(Sweep *sweep) {
    AlignedSums *sums = (AlignedSums *)sweep->batch.sums;
    bool ok = aligner_collect(sweep->learner->aligner, sums);
    sweep->batch.translations = (int64_t)sums->pixels;
    return ok;
}

static bool update_belief(Sweep *sweep) {
    if (!learner_maximise(sweep->learner, sweep->recent, sweep->belief))
        return false;
    aligner_believe(sweep->learner->aligner, sweep->belief, false);
    aligned_sums_clear(sweep->learner->setup, sweep->recent);
    return true;
}

bool sweep_restart(Sweep *sweep) {
    bool is_worth_it =
        2 * copies_in(sweep->recent) >= sweep->copies_to_update || !sweep->has_updated;
    sweep->evidence = (Evidence){0};
    sweep->closed = 0;
    sweep->has_updated = false;
    return !is_worth_it || update_belief(sweep);
}

bool sweep_next_batch(Sweep *sweep) {
    const Setup *setup = sweep->learner->setup;
    Batch *batch = &sweep->batch;
    AlignedSums *sums = (AlignedSums *)batch->sums;
    const Evidence *more = &sums->evidence;
    sweep->evidence =
        (Evidence){sweep->evidence.cells + more->cells, sweep->evidence.leads + more->leads,
                   sweep->evidence.lead_squares + more->lead_squares};
    aligned_sums_add(setup, sweep->recent, sums);
    aligned_sums_clear(setup, sums);
    sweep->closed += batch->observations;
    ledger_free(&batch->ledger);
    *batch = (Batch){.sums = batch->sums};
    if (sweep->is_fixed || copies_in(sweep->recent) < sweep->copies_to_update)
        return true;
    sweep->copies_to_update *= sweep->growth;
    sweep->has_updated = true;
    return update_belief(sweep);
}

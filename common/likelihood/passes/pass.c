#include "common/likelihood/passes/pass.h"

/* Each batch holds this fraction of all before it, up to this many pixels, which bounds what a
 * killed run loses. */
enum { GROWTH_DIVISOR = 8 };

#define MOST_BATCH_PIXELS 0x1p26
/* Under a fixed reference whose evidence is ample, a first part is validated, and one item in so
 * many after it. That part has these pixels, and at least these patches of one copy. A particle
 * costs so much that only their number counts. */
#define VALIDATED_PIXELS 4e6
enum { VALIDATED_PATCHES = 100, VALIDATED_PROJECTIONS = 300, VALIDATION_STRIDE = 32 };

bool pass_start(Pass *pass, Pool *pool) {
    pass->sums = aligned_sums_new(pool, pass->setup);
    return !pool->failed;
}

int64_t pass_room(const Pass *pass) {
    return (pass->every ? pass->every : pass->size ? pass->size : 1) - pass->batch.observations;
}

/* Under a fixed reference this depends on the item alone, so that shards add up to the single run.
 */
static bool is_validated(const Pass *pass, const Patches *patch) {
    if (pass->may_stop_validating && evidence_strength(&pass->evidence) >= AMPLE_EVIDENCE)
        return false;
    const Setup *setup = pass->setup;
    double by_pixels = VALIDATED_PIXELS / (double)volume_of(patch->core.size),
           first_part = setup->model == MODEL_MTD ? by_pixels
                        : setup->is_projected     ? VALIDATED_PROJECTIONS
                                                  : fmax(by_pixels, VALIDATED_PATCHES);
    /* Fields may hold one copy each or thousands, and the product fills the first part either way.
     * Patches that were not cut here count as those of field 0. */
    int64_t field = patch->span.first / COPIES_PER_FIELD,
            own = patch->span.first % COPIES_PER_FIELD;
    return pass->known_evidence < AMPLE_EVIDENCE ||
           (field + own) % VALIDATION_STRIDE == VALIDATION_STRIDE - 1 ||
           (double)((field + 1) * (own + 1) - 1) < first_part;
}

bool pass_add(Pass *pass, const Patches *patches) {
    double pixels = (double)volume_of(patches->core.size);
    if (pass->batch.observations == 0)
        pass->size = (int64_t)ceil(
            fmin(MOST_BATCH_PIXELS / pixels, fmax((double)pass->closed / GROWTH_DIVISOR,
                                                  pass->setup->model == MODEL_MTD ? 2 : 64)));
    for (int64_t index = 0; index < patches->span.count; index++) {
        Patches patch = patches_slice(patches, index, 1);
        if (!summation_add(pass->summation, &patch, is_validated(pass, &patch), pass->lists))
            return false;
    }
    pass->batch.observations += patches->span.count;
    pass->repeats += patches->are_repeats ? patches->span.count : 0;
    return ledger_add(&pass->batch.ledger, patches->span);
}

bool pass_close_batch(Pass *pass) {
    bool ok = summation_close(pass->summation);
    pass->batch.translations = (int64_t)pass->sums->pixels;
    return ok;
}

bool pass_next_batch(Pass *pass) {
    Batch *batch = &pass->batch;
    AlignedSums *sums = pass->sums;
    evidence_join(&pass->evidence, &sums->evidence);
    for (int index = 0; index < sums->classes; index++)
        pass->class_copies[index] += sums->tally.of[index].copies;

    aligned_sums_clear(sums);
    pass->closed += batch->observations;
    ledger_free(&batch->ledger);
    *batch = (Batch){0};
    return summation_go_on(pass->summation);
}

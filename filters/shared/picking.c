#include "filters/shared/picking.h"

#include "common/cli/progress.h"
#include "common/likelihood/model/bounds.h"
#include "common/likelihood/optimise/queue.h"
#include "filters/shared/alignment.h"

#define BLURRED "blur or thick ice leaves next to nothing of the signal"

/* A micrograph, which may come as several tiles. */
typedef struct {
    char name[4 * MESSAGE_SIZE];
    int64_t item, copies, useless_tiles;
} Tally;

typedef struct {
    Picker *pickers;
    Cutter *cutters;
    Queue queue; /* it has a field for each of them, at most */
    CutWriter *cuts;
    Tally tally;
    Picked picked;
    bool warns;
} Picking;

static void tell(const Tally *tally) {
    if (tally->useless_tiles)
        warning_of_omission(
            (Omission){tally->name, tally->copies ? "in part, where " BLURRED : BLURRED},
            "left out %s%s, where " BLURRED, tally->copies ? "part of " : "", tally->name);
    else if (tally->item >= 0 && !tally->copies)
        warning_of_omission((Omission){tally->name, "no copy was found in it"},
                            "found no copy in %s", tally->name);
}

static void write_copies(Picking *picking, const Picker *picker, const Cutter *cutter) {
    Tally *tally = &picking->tally;
    if (picker->field.item != tally->item) {
        if (picking->warns)
            tell(tally);
        *tally = (Tally){.item = picker->field.item};
        patch_name(picker->model.lattice->setup, &picker->field, tally->name, sizeof tally->name);
        progress_show(++picking->picked.micrographs, 0, "micrographs");
    }
    if (picker_field_is_useful(picker)) {
        cut_writer_add(picking->cuts, cutter);
        tally->copies += cutter->count;
    } else {
        tally->useless_tiles++;
    }
}

static bool pick_field(Picking *picking, int index) {
    Picker *picker = &picking->pickers[index];
    return picker_search(picker, &picking->queue.at[index].patch,
                         picking->picked.evidence < AMPLE_EVIDENCE) &&
           (!picker_field_is_useful(picker) || cutter_cut(&picking->cutters[index], picker));
}

static void pick_queue(Picking *picking, int threads) {
    Queue *queue = &picking->queue;
    TeamFailure failure = {0};
#pragma omp parallel for num_threads(threads)
    for (int i = 0; i < queue->count; i++)
        team_check(&failure, pick_field(picking, i));
    require(team_succeeded(&failure));
    Evidence evidence = {0};
    for (int i = 0; i < threads; i++)
        evidence_join(&evidence, &picking->pickers[i].evidence);
    picking->picked.evidence = evidence_strength(&evidence);
    for (int i = 0; i < queue->count; i++)
        write_copies(picking, &picking->pickers[i], &picking->cutters[i]);
    queue_empty(queue);
}

Picked pick_micrographs(Reader *reader, const Model *reference, uint64_t seed, int threads,
                        CutWriter *cuts, bool warns) {
    Pool pool = {0};
    threads = min_int(threads, MOST_QUEUED);
    Picking picking = {POOL_NEW(&pool, Picker, threads), POOL_NEW(&pool, Cutter, threads),
                       .cuts = cuts, .tally.item = -1, .warns = warns};
    require(picking.pickers && picking.cutters);
    for (int i = 0; i < threads; i++)
        require(picker_init(&picking.pickers[i], reference, seed));
    int64_t count = 0, repeats = 0;
    for (Patches patches; has_item(read_patches(reader, &patches));)
        for (int64_t index = 0; index < patches.span.count; index++) {
            Patches patch = patches_slice(&patches, index, 1);
            count++;
            repeats += patch.are_repeats;
            if (patch.are_repeats || patch_is_blank(&patch))
                continue;
            require(patches_fit_radius(reference->lattice->setup, &patch) &&
                    queue_add(&picking.queue, &patch));
            if (picking.queue.count == threads)
                pick_queue(&picking, threads);
        }
    pick_queue(&picking, threads);
    progress_clear();
    if (warns) {
        tell(&picking.tally);
        warn_of_repeats(repeats, count);
    }
    for (int i = 0; i < threads; i++) {
        picker_free(&picking.pickers[i]);
        cutter_free(&picking.cutters[i]);
    }
    queue_free(&picking.queue);
    pool_free(&pool);
    return picking.picked;
}

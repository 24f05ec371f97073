#include "formats/stream/batches.h"

#include "formats/stream/checks.h"
#include "formats/stream/named.h"

#include <float.h>

static bool ledger_from_json(Ledger *ledger, const json_t *spans) {
    ledger_free(ledger);
    for (size_t i = 0; i < json_array_size(spans); i++) {
        Keys keys = {json_array_get(spans, i), true};
        Span span = span_from_json(&keys);
        if (!keys.ok || !ledger_add(ledger, span))
            return false;
    }
    return true;
}

/* The first release wrote neither key. */
static void checks_from_json(Batch *batch, Keys *keys) {
    double guard[3] = {0}, found[7] = {0};
    if (key_present(keys, "guard"))
        key_reals(keys, "guard", 3, -DBL_MAX, DBL_MAX, guard);
    if (key_present(keys, "extremes"))
        key_reals(keys, "extremes", 7, 0, DBL_MAX, found);
    batch->anchor.guard.parts = guard[0];
    batch->anchor.guard.sum = guard[1];
    batch->anchor.guard.squares = guard[2];
    batch->extremes = (Extremes){found[0],
                                 found[1],
                                 found[2],
                                 found[3],
                                 found[4],
                                 (int64_t)fmin(found[5], MAX_COUNT),
                                 (int64_t)fmin(found[6], MAX_COUNT)};
}

static void checks_to_json(const Batch *batch, json_t *description) {
    const Extremes *found = &batch->extremes;
    if (batch->anchor.guard.parts > 0)
        json_object_set_new(
            description, "guard",
            reals_to_json(3, (double[]){batch->anchor.guard.parts, batch->anchor.guard.sum,
                                        batch->anchor.guard.squares}));
    if (found->highest > 0)
        json_object_set_new(
            description, "extremes",
            reals_to_json(7, (double[]){found->highest, found->plateau, found->items,
                                        found->loudness, found->loudest,
                                        (double)found->highest_item, (double)found->loudest_item}));
}

/* Released streams have neither key. The misfits are those of all classes together. */
static void junk_from_json(AlignedSums *sums, bool adds, Keys *keys) {
    if (!adds)
        mixture_tally_clear(&sums->tally, sums->classes);
    if (!key_present(keys, "junk"))
        return;
    Misfits misfits = {0};
    sums->tally.junk += key_real(keys, "junk", 0, MAX_COUNT);
    key_reals(keys, "misfits", MISFIT_BINS, 0, MAX_COUNT, misfits.at);
    misfits_join(&sums->tally.of->misfits, &misfits);
}

ReadStatus read_batch(Reader *reader, Batch *batch) {
    ReadStatus status = next_of_type(reader, "SUMS");
    if (status != READ_ITEM)
        return status;
    Keys keys = {reader->frame.description, true};
    batch->observations = key_integer(&keys, "observations", 1, MAX_COUNT);
    batch->translations = key_integer(&keys, "translations", 0, MAX_COUNT);
    batch->anchor.sizes = key_real(&keys, "anchor_sizes", 0, DBL_MAX);
    batch->anchor.squares = key_real(&keys, "anchor_squares", 0, DBL_MAX);
    batch->sigma = key_real(&keys, "sigma_removed", 0, DBL_MAX);
    batch->noise = (NoiseSums){
        key_real(&keys, "pixels", 0, DBL_MAX), key_real(&keys, "pixel_sum", -DBL_MAX, DBL_MAX),
        key_real(&keys, "pixel_squares", 0, DBL_MAX), key_real(&keys, "fine_squares", 0, DBL_MAX),
        key_real(&keys, "coarse_squares", 0, DBL_MAX)};
    checks_from_json(batch, &keys);
    if (reader->aligned)
        junk_from_json(reader->aligned, reader->adds_up, &keys);
    batch->sums = reader->aligned ? NULL : reader->frame.array;
    bool ok =
        keys.ok && ledger_from_json(&batch->ledger, json_object_get(keys.object, "spans")) &&
        (reader->aligned
             ? (reader->adds_up ? add_named : read_named)(&reader->frame, &reader->aligned->arrays)
             : check_doubles(&reader->frame, reader->plan.sum_count));
    return ok ? READ_ITEM : reader_failed(reader);
}

static json_t *batch_to_json(const Batch *batch) {
    json_t *spans = json_array();
    for (size_t i = 0; i < batch->ledger.count; i++)
        json_array_append_new(spans, span_to_json(ledger_spans(&batch->ledger)[i]));
    const NoiseSums *noise = &batch->noise;
    json_t *description = json_pack(
        "{sI sI sf sf sf sf sf sf sf sf so}", "observations", (json_int_t)batch->observations,
        "translations", (json_int_t)batch->translations, "anchor_sizes", batch->anchor.sizes,
        "anchor_squares", batch->anchor.squares, "sigma_removed", batch->sigma, "pixels",
        noise->pixels, "pixel_sum", noise->values, "pixel_squares", noise->squares, "fine_squares",
        noise->fine, "coarse_squares", noise->coarse, "spans", spans);
    checks_to_json(batch, description);
    return description;
}

bool write_batch(Writer *writer, const Plan *plan, const Batch *batch) {
    return writer_add(writer, "SUMS", batch_to_json(batch), batch->sums,
                      plan->sum_count * sizeof(double));
}

bool write_aligned_batch(Writer *writer, const Batch *batch, const AlignedSums *sums) {
    json_t *description = batch_to_json(batch);
    Misfits misfits = mixture_misfits(&sums->tally, sums->classes);
    json_object_update_new(description, json_pack("{sf so}", "junk", sums->tally.junk, "misfits",
                                                  reals_to_json(MISFIT_BINS, misfits.at)));
    return write_named(writer, "SUMS", description, &sums->arrays);
}

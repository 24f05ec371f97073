#include "formats/reports/inventory.h"

#include "common/core/base/text.h"
#include "formats/stream/content.h"
#include "formats/stream/keys.h"

static void put_count(json_t *report, const char *key, int64_t count) {
    json_object_set_new(report, key, json_integer(count));
}

static ReadStatus count_observations(Reader *reader, json_t *report) {
    Patches patches;
    ReadStatus status;
    int64_t count = 0;
    while ((status = read_patches(reader, &patches)) == READ_ITEM) {
        if (count == 0)
            json_object_set_new(report, "shape",
                                axes_to_json(reader->header.setup.dim, patches.size));
        count += patches.span.count;
    }
    put_count(report, "observations", count);
    return status;
}

static size_t entries_of(const Reader *reader) {
    size_t count = reader->plan.sum_count;
    for (int i = 0; reader->aligned && i < reader->aligned->arrays.count; i++)
        if (!reader->aligned->arrays.at[i].was_lacking)
            count += array_length(&reader->aligned->arrays.at[i]);
    return count;
}

static ReadStatus count_batches(Reader *reader, json_t *report) {
    Batch batch = {0}, total = {0};
    ReadStatus status;
    int64_t batches = 0;
    double anchor_sum = 0, copies = 0, junk = 0;
    bool is_aligned = setup_has(&reader->header.setup, HAS_REFERENCE);
    for (; (status = read_batch(reader, &batch)) == READ_ITEM; batches++) {
        total.observations += batch.observations;
        total.translations += batch.translations;
        anchor_sum += is_aligned ? 0 : batch.sums[0];
        copies += is_aligned ? copies_in(reader->aligned) : 0;
        junk += is_aligned ? reader->aligned->tally.junk : 0;
        noise_add(&total.noise, &batch.noise);
        if (reader->header.setup.debiased && batch.sigma != reader->header.setup.sigma)
            json_object_set_new(report, "sigma", json_null());
    }
    ledger_free(&batch.ledger);
    json_object_update_new(
        report,
        json_pack("{sI sI sI sI so so}", "observations", (json_int_t)total.observations,
                  "translations", (json_int_t)total.translations, "batches", (json_int_t)batches,
                  "entries", (json_int_t)entries_of(reader), "anchor_sum", real_to_json(anchor_sum),
                  "estimated_sigma", real_to_json(noise_sigma(&total.noise))));
    if (is_aligned)
        json_object_update_new(report, json_pack("{sf sf}", "copies", copies, "junk", junk));
    return status;
}

static void put_average(const Setup *setup, const Average *average, json_t *report) {
    if (setup->has_halves || setup->classes)
        json_object_set_new(report, "share", json_real(average->share));
    if (setup->has_halves)
        json_object_update_new(
            report,
            json_pack("{sf sf sf so}", "copies", average->copies, "evidence", average->evidence,
                      "resolution", average_resolution(average), "correlation",
                      reals_to_json(average->signal.size[0] / 2 + 1, average->correlation)));
    if (average->worst_cone > 0)
        json_object_update_new(
            report, json_pack("{sf sf}", "resolution_best", average_best_resolution(average),
                              "resolution_worst", average_worst_resolution(average)));
}

static void put_for_class(json_t *report, const char *key, int index, double value) {
    if (index == 0)
        json_object_set_new(report, key, json_array());
    json_array_append_new(json_object_get(report, key), json_real(value));
}

/* With several classes, the plain keys are those of the first. */
static void describe_class(const Setup *setup, const Estimate *estimate, json_t *report) {
    const Average *average = &estimate->average;
    int index = estimate->class_index;
    if (index == 0)
        put_average(setup, average, report);
    if (setup->classes)
        put_for_class(report, "class_shares", index, average->share);
    if (setup->classes && setup->has_halves) {
        put_for_class(report, "class_copies", index, average->copies);
        put_for_class(report, "class_resolutions", index, average_resolution(average));
    }
}

/* Each map of a running start has its own, in place of the header's. */
static void put_agreement(const Setup *setup, const Estimate *estimate, json_t *report) {
    double own = estimate->average.agreement,
           worst = estimate->class_index
                       ? fmax(own, json_number_value(json_object_get(report, "agreement")))
                       : own;
    json_object_set_new(report, "agreement", worst > 0 ? json_real(worst) : json_null());
    if (setup->classes)
        put_for_class(report, "agreements", estimate->class_index, own);
}

static ReadStatus count_estimates(Reader *reader, json_t *report) {
    Estimate estimate = {0};
    const Moments *moments = &estimate.moments;
    ReadStatus status;
    int64_t count = 0;
    for (; (status = read_estimate(reader, &estimate)) == READ_ITEM; count++) {
        if (moments->values)
            json_object_update_new(
                report,
                json_pack("{sI sI sI sI sf sf sf}", "observations",
                          (json_int_t)moments->observations, "translations",
                          (json_int_t)moments->translations, "batches",
                          (json_int_t)moments->batches, "entries",
                          (json_int_t)reader->plan.moment_count, "anchor_sum", moments->anchor_sum,
                          "anchor_error", moments->anchor_error, "sigma_removed", moments->sigma));
        if (estimate.signal.values)
            json_object_set_new(report, "shape",
                                axes_to_json(estimate.signal.dim, estimate.signal.size));
        if (estimate.signal.values)
            describe_class(&reader->header.setup, &estimate, report);
        if (reader->header.running && reader->header.setup.has_halves)
            put_agreement(&reader->header.setup, &estimate, report);
        if (estimate.chi2_after > 0)
            json_object_update_new(report, json_pack("{sf sf}", "chi2_before", estimate.chi2_before,
                                                     "chi2_after", estimate.chi2_after));
    }
    put_count(report, "estimates", count);
    estimate_free(&estimate);
    return status;
}

json_t *take_inventory(Reader *reader, bool opened, bool *whole) {
    Kind kind = reader->header.kind;
    json_t *report = opened ? header_to_json(&reader->header, NULL) : json_object();
    ReadStatus status = !opened                     ? READ_FAILED
                        : kind == KIND_OBSERVATIONS ? count_observations(reader, report)
                        : kind == KIND_SUMS         ? count_batches(reader, report)
                                                    : count_estimates(reader, report);
    *whole = status == READ_END;
    if (opened) {
        put_count(report, "streams", reader->streams);
        put_count(report, "format_version", setup_version(&reader->header.setup));
    }
    json_object_set_new(report, "whole", json_boolean(*whole));
    if (!*whole) {
        char fault[4 * MESSAGE_SIZE];
        text_escape(failure_message(), fault, sizeof fault);
        json_object_set_new(report, "fault", json_string(fault));
    }
    return report;
}

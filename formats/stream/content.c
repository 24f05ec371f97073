#include "formats/stream/content.h"

#include "common/core/geometry/spline.h"
#include "common/moments/harmonics/layout.h"
#include "formats/stream/facts.h"
#include "formats/stream/keys.h"

#include <float.h>

#include <stdlib.h>
#include <string.h>

static ReadStatus next_of_type(Reader *reader, const char *type) {
    ReadStatus status = reader_next(reader);
    if (status != READ_ITEM || strcmp(reader->frame.type, type) == 0)
        return status;
    failure_set(
        "a frame of type '%s' stands where '%s' should; a later release may have written it",
        reader->frame.type, type);
    return reader_failed(reader);
}

static bool check_length(const Frame *frame, double count, size_t size) {
    if (count * (double)size == (double)frame->array_bytes)
        return true;
    return FAIL("the stream is malformed: frame %u holds %zu bytes, not %.0f", frame->sequence,
                frame->array_bytes, count * (double)size);
}

static bool not_finite(const Frame *frame) {
    return FAIL("frame %u holds NaN or infinity", frame->sequence);
}

static bool check_floats(const Frame *frame, const int size[3], int64_t items) {
    size_t count = frame->array_bytes / sizeof(float);
    return check_length(frame, (double)size[0] * size[1] * size[2] * (double)items,
                        sizeof(float)) &&
           (first_non_finite(frame->array, count) == count || not_finite(frame));
}

static bool check_doubles(const Frame *frame, size_t count) {
    if (!check_length(frame, (double)count, sizeof(double)))
        return false;
    for (size_t i = 0; i < count; i++)
        if (!isfinite(((const double *)frame->array)[i]))
            return not_finite(frame);
    return true;
}

static json_t *span_to_json(Span span) {
    return json_pack("{so sI sI sI}", "source", identity_to_json(span.source), "first",
                     (json_int_t)span.first, "stride", (json_int_t)span.stride, "count",
                     (json_int_t)span.count);
}

static Span span_from_json(Keys *keys) {
    Span span = {.source = key_identity(keys, "source")};
    span.first = key_integer(keys, "first", 0, MAX_COUNT);
    span.stride = key_integer(keys, "stride", 1, MAX_SHARDS);
    span.count = key_integer(keys, "count", 1, MAX_COUNT / span.stride);
    return span;
}

ReadStatus read_patches(Reader *reader, Patches *patches) {
    ReadStatus status = next_of_type(reader, "OBSV");
    if (status != READ_ITEM)
        return status;
    int dim = reader->header.setup.dim;
    Keys keys = {reader->frame.description, true};
    *patches = (Patches){.span = span_from_json(&keys), .values = reader->frame.array};
    key_axes(&keys, "shape", dim, 1, MAX_SIDE, patches->size);
    Box *core = &patches->core;
    *core = box_of_size(patches->size);
    if (key_present(&keys, "overlap")) {
        key_require(&keys, "overlap", reader->header.setup.model == MODEL_MTD);
        patches->overlap = (int)key_integer(&keys, "overlap", 1, MAX_SIDE);
        key_axes(&keys, "core_start", dim, 0, MAX_SIDE, core->lo);
        key_axes(&keys, "core_shape", dim, 1, MAX_SIDE, core->size);
        if (key_present(&keys, "corner"))
            key_axes(&keys, "corner", dim, 0, MAX_SIDE, patches->corner);
    }
    patches->item =
        key_present(&keys, "item") ? key_integer(&keys, "item", 0, MAX_COUNT) : patches->span.first;
    for (int axis = 0; axis < 3; axis++)
        key_require(&keys, "core_shape", core->lo[axis] + core->size[axis] <= patches->size[axis]);
    return keys.ok && check_floats(&reader->frame, patches->size, patches->span.count) &&
                   facts_from_json(&reader->header.setup, &keys, &reader->facts, patches)
               ? READ_ITEM
               : reader_failed(reader);
}

bool write_patches(Writer *writer, const Patches *patches) {
    int dim = writer->header.setup.dim;
    json_t *description = span_to_json(patches->span);
    json_object_set_new(description, "shape", axes_to_json(dim, patches->size));
    if (patches->overlap)
        json_object_update_new(description,
                               json_pack("{si so so so}", "overlap", patches->overlap, "corner",
                                         axes_to_json(dim, patches->corner), "core_start",
                                         axes_to_json(dim, patches->core.lo), "core_shape",
                                         axes_to_json(dim, patches->core.size)));
    if (patches->item != patches->span.first)
        json_object_set_new(description, "item", json_integer(patches->item));
    facts_to_json(&writer->header.setup, patches, description);
    return writer_add(writer, "OBSV", description, patches->values,
                      volume_of(patches->size) * (size_t)patches->span.count * sizeof(float));
}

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
    batch->sums = reader->frame.array;
    bool ok = keys.ok && ledger_from_json(&batch->ledger, json_object_get(keys.object, "spans")) &&
              check_doubles(&reader->frame, reader->plan.sum_count);
    return ok ? READ_ITEM : reader_failed(reader);
}

bool write_batch(Writer *writer, const Plan *plan, const Batch *batch) {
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
    return writer_add(writer, "SUMS", description, batch->sums, plan->sum_count * sizeof(double));
}

/* Estimates are copied, because the frames after them reuse the reader's buffer. */
static void *keep(Buffer *buffer, const Frame *frame) {
    return buffer_reserve(buffer, frame->array_bytes, 1)
               ? memcpy(buffer->data, frame->array, frame->array_bytes)
               : NULL;
}

static bool take_moments(Reader *reader, Estimate *estimate) {
    const Frame *frame = &reader->frame;
    Keys keys = {frame->description, true};
    Moments *moments = &estimate->moments;
    moments->observations = key_integer(&keys, "observations", 1, MAX_COUNT);
    moments->translations = key_integer(&keys, "translations", 1, INT64_MAX);
    moments->batches = key_integer(&keys, "batches", 1, MAX_COUNT);
    moments->anchor_sum = key_real(&keys, "anchor_sum", -DBL_MAX, DBL_MAX);
    moments->anchor_error = key_real(&keys, "anchor_error", 0, DBL_MAX);
    moments->sigma = key_real(&keys, "sigma_removed", 0, DBL_MAX);
    size_t count = reader->plan.moment_count;
    if (!keys.ok || !check_doubles(frame, moments->batches > 1 ? 2 * count : count))
        return false;
    moments->values = keep(&estimate->kept_moments, frame);
    moments->errors = moments->values && moments->batches > 1 ? moments->values + count : NULL;
    return moments->values != NULL;
}

static bool take_result(Reader *reader, Estimate *estimate) {
    const Frame *frame = &reader->frame;
    if (reader->header.kind == KIND_RINGS) {
        bool sound = check_doubles(frame, (size_t)reader->plan.layout->basis.feature_count);
        estimate->rings = sound ? keep(&estimate->kept_result, frame) : NULL;
        return estimate->rings != NULL;
    }
    Keys keys = {frame->description, true};
    Grid *signal = &estimate->signal;
    *signal = (Grid){.dim = reader->header.setup.dim};
    key_axes(&keys, "shape", signal->dim, 1, MAX_SIDE, signal->size);
    for (int axis = 0; axis < signal->dim; axis++)
        key_require(&keys, "shape", signal->size[axis] == signal_side(reader->header.setup.radius));
    bool refined = key_present(&keys, "chi2_after");
    estimate->chi2_before = refined ? key_real(&keys, "chi2_before", 0, DBL_MAX) : 0;
    estimate->chi2_after = refined ? key_real(&keys, "chi2_after", 0, DBL_MAX) : 0;
    if (keys.ok && check_floats(frame, signal->size, 1))
        signal->values = keep(&estimate->kept_result, frame);
    estimate->average.signal = *signal;
    return signal->values != NULL;
}

/* A frame of two arrays of one size; the second may be NULL. */
static bool write_joined(Writer *writer, const char *type, json_t *description, const void *first,
                         const void *second, size_t bytes) {
    Buffer both = {0};
    if (!buffer_reserve(&both, 2, bytes)) {
        json_decref(description);
        return false;
    }
    if (first)
        memcpy(both.data, first, bytes);
    if (second)
        memcpy((char *)both.data + bytes, second, bytes);
    bool ok = writer_add(writer, type, description, both.data, second ? 2 * bytes : bytes);
    buffer_free(&both);
    return ok;
}

static bool take_halves(Reader *reader, Estimate *estimate) {
    const Frame *frame = &reader->frame;
    const Setup *setup = &reader->header.setup;
    Keys keys = {frame->description, true};
    Average *average = &estimate->average;
    Parameters *parameters = &average->parameters;
    int side = signal_side(setup->radius);
    average->copies = key_real(&keys, "copies", 0, MAX_COUNT);
    parameters->evidence = key_real(&keys, "evidence", -DBL_MAX, DBL_MAX);
    parameters->density = key_real(&keys, "density", 1e-30, 1e30);
    parameters->contrast_variance = key_real(&keys, "contrast_variance", 1e-9, 1);
    parameters->shift_variance = key_real(&keys, "shift_variance", 1e-3, 1e30);
    key_reals(&keys, "noise", KNOTS, DBL_MIN, DBL_MAX, parameters->noise.at);
    key_reals(&keys, "correlation", side / 2 + 1, -2, 2, average->correlation);
    Grid half = {setup->dim, {side, side, setup->dim == 3 ? side : 1}, NULL};
    if (keys.ok && check_floats(frame, half.size, HALVES))
        half.values = keep(&estimate->kept_halves, frame);
    if (!half.values)
        return false;
    parameters->signals[0] = parameters->signals[1] = half;
    parameters->signals[1].values += volume_of(half.size);
    return true;
}

static bool write_halves(Writer *writer, const Average *average) {
    const Parameters *parameters = &average->parameters;
    size_t bytes = volume_of(parameters->signals[0].size) * sizeof(float);
    json_t *description =
        json_pack("{sf sf sf sf sf so so}", "copies", average->copies, "evidence",
                  parameters->evidence, "density", parameters->density, "contrast_variance",
                  parameters->contrast_variance, "shift_variance", parameters->shift_variance,
                  "noise", reals_to_json(KNOTS, parameters->noise.at), "correlation",
                  reals_to_json(parameters->signals[0].size[0] / 2 + 1, average->correlation));
    return write_joined(writer, "HALF", description, parameters->signals[0].values,
                        parameters->signals[1].values, bytes);
}

ReadStatus read_estimate(Reader *reader, Estimate *estimate) {
    Kind kind = reader->header.kind;
    bool has_moments = reader->header.setup.accumulated,
         has_lead = has_moments || reader->header.setup.has_halves;
    ReadStatus status = has_lead ? next_of_type(reader, has_moments ? "MOMS" : "HALF") : READ_ITEM;
    if (status == READ_ITEM && has_lead &&
        !(has_moments ? take_moments : take_halves)(reader, estimate))
        return reader_failed(reader);
    if (status != READ_ITEM || kind == KIND_MOMENTS)
        return status;
    status = next_of_type(reader, kind == KIND_RINGS ? "RING" : "SIGN");
    if (status == READ_END && has_lead) {
        failure_set("the stream is malformed: its last %s have no %s",
                    has_moments ? "moments" : "halves", KIND_NAMES[kind]);
        return reader_failed(reader);
    }
    return status == READ_ITEM && !take_result(reader, estimate) ? reader_failed(reader) : status;
}

static bool write_moments(Writer *writer, const Plan *plan, const Moments *moments) {
    json_t *description =
        json_pack("{sI sI sI sf sf sf}", "observations", (json_int_t)moments->observations,
                  "translations", (json_int_t)moments->translations, "batches",
                  (json_int_t)moments->batches, "anchor_sum", moments->anchor_sum, "anchor_error",
                  moments->anchor_error, "sigma_removed", moments->sigma);
    return write_joined(writer, "MOMS", description, moments->values, moments->errors,
                        plan->moment_count * sizeof(double));
}

bool write_estimate(Writer *writer, const Plan *plan, const Estimate *estimate) {
    Kind kind = writer->header.kind;
    if (plan && !write_moments(writer, plan, &estimate->moments))
        return false;
    if (kind == KIND_RINGS && plan)
        return writer_add(writer, "RING", json_object(), estimate->rings,
                          (size_t)plan->layout->basis.feature_count * sizeof(double));
    if (kind != KIND_SIGNAL)
        return true;
    if (writer->header.setup.has_halves && !write_halves(writer, &estimate->average))
        return false;
    const Grid *signal = &estimate->signal;
    size_t count = volume_of(signal->size);
    if (first_non_finite(signal->values, count) < count)
        return FAIL("the signal overflows; scale the data down");
    json_t *description = json_pack("{so}", "shape", axes_to_json(signal->dim, signal->size));
    if (estimate->chi2_after > 0)
        json_object_update_new(description,
                               json_pack("{sf sf}", "chi2_before", estimate->chi2_before,
                                         "chi2_after", estimate->chi2_after));
    return writer_add(writer, "SIGN", description, signal->values, count * sizeof(float));
}

void estimate_free(Estimate *estimate) {
    buffer_free(&estimate->kept_moments);
    buffer_free(&estimate->kept_result);
    buffer_free(&estimate->kept_halves);
}

bool write_signal_file(const char *path, const Setup *setup, const Grid *signal,
                       const char *command) {
    Header header = {.kind = KIND_SIGNAL, .setup = *setup};
    header.setup.dim = signal->dim;
    header.setup.accumulated = header.setup.has_ctf = header.setup.is_whitened =
        header.setup.has_halves = false;
    header.setup.wedge = (Wedge){0};
    Writer writer;
    return writer_open(&writer, path, OUTPUT_BINARY, &header, command) &&
           write_estimate(&writer, NULL, &(Estimate){.signal = *signal}) && writer_close(&writer);
}

bool signal_to_input_units(const Setup *setup, Grid *signal) {
    if (!setup->is_whitened || !signal->values)
        return true;
    Spectrum colouring = setup_colouring(setup);
    grid_cut(signal, setup->radius);
    return filter_grid(signal, &colouring);
}

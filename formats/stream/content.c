#include "formats/stream/content.h"

#include "common/core/geometry/spline.h"
#include "common/moments/harmonics/layout.h"
#include "formats/stream/checks.h"
#include "formats/stream/facts.h"

#include <float.h>

#include <stdlib.h>
#include <string.h>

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
    if (key_present(&keys, "square"))
        patches->square = key_real(&keys, "square", 1e-3, MAX_SIDE);
    patches->are_repeats = key_flag(&keys, "repeats");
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
    if (patches->square > 0 && writer->header.setup.model == MODEL_MTD)
        json_object_set_new(description, "square", json_real(patches->square));
    if (patches->are_repeats)
        json_object_set_new(description, "repeats", json_true());
    facts_to_json(&writer->header.setup, patches, description);
    return writer_add(writer, "OBSV", description, patches->values,
                      volume_of(patches->size) * (size_t)patches->span.count * sizeof(float));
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
    estimate->average.share = key_present(&keys, "share") ? key_real(&keys, "share", 0, 1) : 1;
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
    Priors *priors = &average->priors;
    int side = signal_side(setup->radius);
    priors->junk = (JunkPrior){0};
    if (key_present(&keys, "junk"))
        priors->junk =
            (JunkPrior){key_real(&keys, "junk", 0, 0.99), key_real(&keys, "handicap", 0, DBL_MAX)};
    priors->crowd = (Crowd){0};
    if (key_present(&keys, "activity"))
        priors->crowd =
            (Crowd){key_real(&keys, "activity", 1e-30, 1e30), key_real(&keys, "spacing", 0, 1e30)};
    average->cut_off = setup->cut_off;
    average->best_cone = average->worst_cone = 0;
    average->is_uneven = key_flag(&keys, "uneven");
    if (key_present(&keys, "resolution_best")) {
        average->best_cone = key_real(&keys, "resolution_best", 0, FLT_MAX);
        average->worst_cone = key_real(&keys, "resolution_worst", 0, FLT_MAX);
    }
    if (reader->header.running)
        average->agreement = key_real(&keys, "agreement", 0, FLT_MAX);
    average->copies = key_real(&keys, "copies", 0, MAX_COUNT);
    average->evidence = key_real(&keys, "evidence", -DBL_MAX, DBL_MAX);
    priors->density = key_real(&keys, "density", 1e-30, 1e30);
    priors->contrast_variance = key_real(&keys, "contrast_variance", 1e-9, 1);
    priors->shift_variance = key_real(&keys, "shift_variance", 1e-3, 1e30);
    key_reals(&keys, "noise", KNOTS, DBL_MIN, DBL_MAX, priors->noise.at);
    key_reals(&keys, "correlation", side / 2 + 1, -2, 2, average->correlation);
    Grid half = {setup->dim, {side, side, setup->dim == 3 ? side : 1}, NULL};
    if (keys.ok && check_floats(frame, half.size, HALVES))
        half.values = keep(&estimate->kept_halves, frame);
    if (!half.values)
        return false;
    average->halves[0] = average->halves[1] = half;
    average->halves[1].values += volume_of(half.size);
    return true;
}

static bool write_halves(Writer *writer, const Average *average) {
    const Priors *priors = &average->priors;
    size_t bytes = volume_of(average->halves[0].size) * sizeof(float);
    json_t *description = json_pack(
        "{sf sf sf sf sf so so}", "copies", average->copies, "evidence", average->evidence,
        "density", priors->density, "contrast_variance", priors->contrast_variance,
        "shift_variance", priors->shift_variance, "noise", reals_to_json(KNOTS, priors->noise.at),
        "correlation", reals_to_json(average->halves[0].size[0] / 2 + 1, average->correlation));
    json_object_update_new(description, json_pack("{sf sf}", "junk", priors->junk.share, "handicap",
                                                  priors->junk.handicap));
    if (writer->header.running)
        json_object_set_new(description, "agreement", json_real(average->agreement));
    if (average->worst_cone > 0)
        json_object_update_new(
            description, json_pack("{sf sf}", "resolution_best", average_best_resolution(average),
                                   "resolution_worst", average_worst_resolution(average)));
    if (average->is_uneven)
        json_object_set_new(description, "uneven", json_true());
    if (priors->crowd.activity > 0)
        json_object_update_new(description, json_pack("{sf sf}", "activity", priors->crowd.activity,
                                                      "spacing", priors->crowd.spacing));
    return write_joined(writer, "HALF", description, average->halves[0].values,
                        average->halves[1].values, bytes);
}

static ReadStatus read_next_estimate(Reader *reader, Estimate *estimate) {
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
    if (status != READ_ITEM)
        return status;
    estimate->class_index = (int)(estimate->count++ % class_count(&reader->header.setup));
    if (!reader->header.running || !reader->header.setup.has_halves)
        estimate->average.agreement = class_agreement(&reader->header.setup, estimate->class_index);
    return take_result(reader, estimate) ? READ_ITEM : reader_failed(reader);
}

ReadStatus read_estimate(Reader *reader, Estimate *estimate) {
    ReadStatus status = read_next_estimate(reader, estimate);
    if (status != READ_END || estimate->count % class_count(&reader->header.setup) == 0)
        return status;
    failure_set("the stream is malformed: it lacks some of its classes");
    return reader_failed(reader);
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
    if (writer->header.setup.has_halves || writer->header.setup.classes)
        json_object_set_new(description, "share", json_real(estimate->average.share));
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
    header.setup.classes = 0;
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

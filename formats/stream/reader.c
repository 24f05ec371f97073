#include "formats/stream/reader.h"

#include "common/cli/paths.h"
#include "common/cli/provenance.h"
#include "common/cli/relay.h"
#include "formats/stream/keys.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define SALVAGE_ADVICE "; merge-accum --salvage recovers its whole batches"

/* What one step through the input came to. */
typedef enum { STEP_DATA, STEP_OTHER, STEP_END, STEP_DAMAGE, STEP_FAILED } Step;

ReadStatus reader_failed(const Reader *reader) {
    failure_prefix(reader->input.name);
    return READ_FAILED;
}

static Step damage(const char *message) {
    failure_set("%s", message);
    return STEP_DAMAGE;
}

static bool plan_sums(Reader *reader) {
    const Setup *setup = &reader->header.setup;
    if (!setup_has(setup, HAS_REFERENCE))
        return plan_make(&reader->plan, &reader->pool, setup);
    return aligned_check_size(setup) && (reader->aligned = aligned_sums_new(&reader->pool, setup));
}

static bool take_header(Reader *reader) {
    json_t *description = reader->frame.description;
    if (reader->streams++ == 0) {
        reader->first_description = json_incref(description);
        return header_from_json(&reader->header, &reader->pool, description) &&
               (!reader->header.setup.accumulated || plan_sums(reader));
    }
    Pool pool = {0};
    Header header;
    bool ok = header_from_json(&header, &pool, description) &&
              (header.kind == reader->header.kind ||
               FAIL("it holds %s, but the first stream holds %s", KIND_NAMES[header.kind],
                    KIND_NAMES[reader->header.kind])) &&
              setups_agree(&reader->header.setup, &header.setup) &&
              (header.setup.accumulated == reader->header.setup.accumulated ||
               FAIL("it holds moments, and the first stream does not"));
    pool_free(&pool);
    return ok;
}

static bool take_provenance(const json_t *end) {
    size_t index;
    const json_t *entry;
    json_array_foreach (json_object_get(end, "read"), index, entry)
        if (json_is_string(entry) && !provenance_add(strtoull(json_string_value(entry), NULL, 16)))
            return false;
    return true;
}

static Step take_frame(Reader *reader) {
    const Frame *frame = &reader->frame;
    bool was_in_stream = reader->in_stream, had_stream = reader->input_has_stream;
    if (strcmp(frame->type, "HEAD") == 0) {
        reader->in_stream = reader->input_has_stream = true;
        reader->next_sequence = 1;
        if (!take_header(reader))
            return STEP_FAILED;
        return was_in_stream
                   ? damage("a stream is cut short: the next one starts before its end frame")
                   : STEP_OTHER;
    }
    if (!was_in_stream && reader->on_damage && had_stream)
        return STEP_OTHER; /* their parameters were lost with their header */
    reader->input_has_stream = true;
    if (!was_in_stream)
        return damage("the stream has no header frame");
    /* Salvage may skip frames, but a number that falls belongs to another stream. */
    if (frame->sequence < reader->next_sequence ||
        (frame->sequence > reader->next_sequence && !reader->on_damage)) {
        reader->in_stream = false;
        return damage("the stream is corrupt: a frame is missing or repeated");
    }
    reader->next_sequence = frame->sequence + 1;
    if (strcmp(frame->type, "END ") != 0)
        return frame->description ? STEP_DATA : STEP_OTHER;
    reader->in_stream = false;
    if (!descriptor_is_file(reader->input.descriptor) && !take_provenance(frame->description))
        return STEP_DAMAGE;
    Keys keys = {frame->description, true};
    if (key_flag(&keys, "finished"))
        return STEP_OTHER;
    const char *cause = json_string_value(json_object_get(frame->description, "cause"));
    if (!cause)
        return damage("the stream is marked unfinished");
    failure_set("the stream is marked unfinished (%.700s)", cause);
    return STEP_DAMAGE;
}

static Step end_input(Reader *reader) {
    bool cut = reader->in_stream, empty = !reader->input_has_stream;
    input_close(&reader->input);
    reader->in_stream = reader->input_has_stream = false;
    if (empty)
        return damage("it is empty; an earlier stage may have failed");
    return cut ? damage("the stream is cut short: its end frame is missing") : STEP_OTHER;
}

/* Looks, after bytes that start no frame, for the last words of the stage that wrote them. */
static bool meets_failure(Reader *reader) {
    char line[RELAY_SIZE] = "#"; /* reading the frame used up its first byte */
    size_t got, mark = strlen(RELAY_MARK);
    if (!input_read(&reader->input, line + 1, mark - 1, &got))
        return false;
    bool is_failure = strcmp(line, RELAY_MARK) == 0;
    size_t more = 0;
    if ((is_failure && !input_read(&reader->input, line + mark, sizeof line - mark - 1, &more)) ||
        !input_unread(&reader->input, line + 1, got + more) || !is_failure)
        return false;
    relay_receive(line + mark);
    return true;
}

static Step step(Reader *reader) {
    if (reader->input.descriptor < 0) {
        if (reader->next_path == reader->path_count)
            return STEP_END;
        if (!input_open(&reader->input, reader->paths[reader->next_path++]))
            return STEP_FAILED;
        if (isatty(reader->input.descriptor)) {
            failure_set("it is a terminal; give a file or a pipe");
            return STEP_FAILED;
        }
    }
    FrameStatus status = frame_read(&reader->input, &reader->frame);
    if (status == FRAME_READ)
        return take_frame(reader);
    if (status == FRAME_NONE)
        return end_input(reader);
    if (status == FRAME_FAILED)
        return STEP_FAILED;
    if (status == FRAME_FOREIGN && meets_failure(reader)) {
        if (!reader->on_damage)
            return STEP_FAILED;
    } else if (status == FRAME_FOREIGN && !reader->input_has_stream) {
        failure_set("it is not an .orb stream; import-obs reads pictures and arrays");
        return STEP_FAILED;
    }
    reader->input_has_stream = true;
    return !reader->on_damage || frame_resynchronise(&reader->input) ? STEP_DAMAGE : STEP_FAILED;
}

/* Steps to the next frame of data, or only to the first header. */
static ReadStatus advance(Reader *reader, bool to_header) {
    while (!(to_header && reader->streams)) {
        Step result = step(reader);
        if (result == STEP_DATA || result == STEP_END)
            return result == STEP_DATA ? READ_ITEM : READ_END;
        if (result == STEP_OTHER)
            continue;
        if (result == STEP_DAMAGE && !reader->on_damage && reader->header.kind == KIND_SUMS)
            failure_set("%s" SALVAGE_ADVICE, failure_message());
        reader_failed(reader);
        if (result == STEP_FAILED || !reader->on_damage)
            return READ_FAILED;
        reader->on_damage(failure_message());
    }
    return READ_ITEM;
}

bool reader_open(Reader *reader, const char *const *paths, int path_count,
                 void (*on_damage)(const char *message)) {
    static const char *const standard_input[] = {"-"};
    *reader = (Reader){.on_damage = on_damage,
                       .paths = path_count ? paths : standard_input,
                       .path_count = path_count ? path_count : 1,
                       .input.descriptor = -1};
    ReadStatus status = advance(reader, true);
    return status == READ_END ? FAIL("no input holds a whole header") : status == READ_ITEM;
}

ReadStatus reader_next(Reader *reader) {
    return advance(reader, false);
}

void reader_close(Reader *reader) {
    input_close(&reader->input);
    frame_free(&reader->frame);
    buffer_free(&reader->facts);
    json_decref(reader->first_description);
    reader->first_description = NULL;
    pool_free(&reader->pool);
}

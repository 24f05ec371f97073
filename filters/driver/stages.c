#include "filters/driver/stages.h"

#include "common/cli/events.h"
#include "common/cli/exit.h"
#include "filters/driver/folder.h"

#include <errno.h>
#include <inttypes.h>
#include <string.h>

const char *log_of(const char *result) {
    return text_of("%s.log", result);
}

const char *stamp_of(const char *result) {
    return text_of("%s.stamp", result);
}

static uint64_t word_key(const char *word, const Request *request, const char *work, uint64_t key) {
    uint64_t content = 0;
    if ((word == request->reference || word == request->mask) && !hash_file(word, &content))
        die("cannot read %s: %s", word, strerror(errno));
    return hash_of_text(strncmp(word, work, strlen(work)) == 0 ? word + strlen(work) : word,
                        key ^ content);
}

uint64_t stage_key(const Stage *stage, const Request *request, const char *work, uint64_t earlier) {
    uint64_t key = hash_of_text(ORBITPIPE_VERSION, earlier);
    for (int place = 0; place < pipeline_length(&stage->pipeline); place++) {
        Words command = stage->pipeline.at[place];
        for (int i = 0; i < command.count; i++)
            if (strcmp(command.at[i], "--threads") == 0)
                i++;
            else if (strcmp(command.at[i], "--quiet") != 0)
                key = word_key(command.at[i], request, work, key);
    }
    return key;
}

static const char *stamp_text(const char *result, uint64_t key) {
    return text_of("%016" PRIx64 " %" PRId64 " %" PRId64 "\n", key, size_of_file(result),
                   size_of_file(log_of(result)));
}

bool has_stamp(const char *result, uint64_t key) {
    return strcmp(read_text(stamp_of(result)), stamp_text(result, key)) == 0;
}

void put_stamp(const char *result, uint64_t key) {
    write_text(stamp_of(result), stamp_text(result, key));
}

Ending stage_try(const Stage *stage, const char *title, bool is_muted) {
    remove_file(stamp_of(stage->result));
    write_text(log_of(stage->result), "");
    return pipeline_try(&stage->pipeline,
                        (Listening){title, log_of(stage->result), .is_muted = is_muted});
}

static bool tell_event(void *tells_notes, const json_t *event) {
    bool is_warning = event_is(event, "warning");
    if (is_warning || (event_is_spoken_note(event) && *(bool *)tells_notes))
        report_again(event_text(event, "filter"), is_warning, event_text(event, "text"));
    event_pass_on(event);
    return true;
}

void tell_log(const char *log, bool tells_notes) {
    require(events_read(log, tell_event, &tells_notes));
}

void log_event(const char *log, const char *kind, json_t *fields) {
    json_t *event = event_new(kind, fields);
    require(event_append(log, event));
    json_decref(event);
}

void log_warning(const char *log, const char *text) {
    log_event(log, "warning", json_pack("{so}", "text", event_string(text)));
}

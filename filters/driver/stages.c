#include "filters/driver/stages.h"

#include "common/cli/events.h"
#include "common/cli/exit.h"
#include "common/core/base/text.h"
#include "filters/driver/folder.h"

#include <dirent.h>
#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

const char *log_of(const char *result) {
    return text_of("%s.log", result);
}

const char *stamp_of(const char *result) {
    return text_of("%s.stamp", result);
}

static uint64_t word_key(const char *word, const Request *request, const char *work, uint64_t key) {
    uint64_t content = 0;
    bool is_file = word == request->reference || word == request->mask || word == request->gain ||
                   word == request->defects;
    if (is_file && !hash_file(word, &content))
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

static const char *name_in_folder(const char *path) {
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

static const char *beside(const char *path, const char *name) {
    return text_of("%.*s%s", (int)(name_in_folder(path) - path), path, name);
}

/* A file that is not there has a hash of 0. */
static const char *stamp_line(const char *path) {
    uint64_t hash;
    return text_of("%016" PRIx64 " %s\n",
                   hash_file(path, &hash) || hash_folder(path, &hash) ? hash : 0,
                   name_in_folder(path));
}

/* The last line shows that the stamp itself is whole. */
static const char *stamp_text(const char *result, uint64_t key, Words side_files) {
    const char *text = text_of("%016" PRIx64 "\n", key);
    for (int i = 0; i < side_files.count; i++)
        text = text_of("%s%s", text, stamp_line(side_files.at[i]));
    return text_of("%s%s%s", text, stamp_line(log_of(result)), stamp_line(result));
}

uint64_t stamped_key(const char *result) {
    return strtoull(read_text(stamp_of(result)), NULL, 16);
}

bool has_stamp(const char *result, uint64_t key) {
    const char *stamp = read_text(stamp_of(result));
    Words side_files = {0};
    for (const char *name = stamp; (name = strchr(name, ' ')); name++) {
        const char *path = beside(result, text_of("%.*s", (int)strcspn(name + 1, "\n"), name + 1));
        if (strcmp(path, result) != 0 && strcmp(path, log_of(result)) != 0)
            WORDS_ADD(&side_files, path);
    }
    return stamped_key(result) == key && strcmp(stamp, stamp_text(result, key, side_files)) == 0;
}

void put_stamp(const char *result, uint64_t key, Words side_files) {
    write_text(stamp_of(result), stamp_text(result, key, side_files));
}

/* An extension is no part of the prefix. */
static void add_by_prefix(Words *files, const char *prefix) {
    DIR *folder = opendir(beside(prefix, "."));
    const char *start = name_in_folder(prefix);
    for (const struct dirent *entry; folder && (entry = readdir(folder));)
        if (strncmp(entry->d_name, start, strcspn(start, ".")) == 0)
            WORDS_ADD(files, beside(prefix, entry->d_name));
    if (folder)
        closedir(folder);
}

Words side_files_of(const Stage *stage) {
    static const char *const OPTIONS[] = {"--poses",  "--csv",        "--sample",
                                          "--folder", "--write-mask", NULL};
    /* These write a file for each half or class. */
    static const char *const PREFIXES[] = {"--halves", "--fsc", "--local-resolution", NULL};
    Words files = {0};
    for (int place = 0; place < pipeline_length(&stage->pipeline); place++) {
        Words command = stage->pipeline.at[place];
        for (int i = 0; i + 1 < command.count && strcmp(command.at[i], "--") != 0; i++)
            if (text_choice(command.at[i], OPTIONS) >= 0)
                words_add_one(&files, command.at[++i]);
            else if (text_choice(command.at[i], PREFIXES) >= 0)
                add_by_prefix(&files, command.at[++i]);
    }
    return files;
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

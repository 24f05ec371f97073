/* Runs a stage, and knows one that has run.
 *
 * A stage's key is a hash of the inputs and of every command up to its own. A stamp beside its
 * result holds that key and a hash of each file that the stage wrote, and is written only once the
 * stage has succeeded. A log beside it holds its events. */
#pragma once
#include "filters/driver/process.h"
#include "filters/driver/recipe.h"

#include <jansson.h>
#include <stdint.h>

const char *log_of(const char *result);
const char *stamp_of(const char *result);

/* From the key of the stage before. Where the folder lies, --quiet and --threads do not count. */
uint64_t stage_key(const Stage *stage, const Request *request, const char *work, uint64_t earlier);
bool has_stamp(const char *result, uint64_t key);
/* The side files lie in the result's folder. */
void put_stamp(const char *result, uint64_t key, Words side_files);
/* Those that a stage has written beside its result. */
Words side_files_of(const Stage *stage);
/* That of the stamp, whether its files are whole or not; 0 if there is none. */
uint64_t stamped_key(const char *result);

/* Removes the stamp, and starts a new log. */
Ending stage_try(const Stage *stage, const char *title, bool is_muted);
/* Prints the notes and warnings of a log, or only the warnings, and passes its events on. */
void tell_log(const char *log, bool tells_notes);
/* Add an event of the driver's own. The first takes over the fields. */
void log_event(const char *log, const char *kind, json_t *fields);
void log_warning(const char *log, const char *text);

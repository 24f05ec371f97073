#include "common/core/base/failure.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

static _Thread_local char message[MESSAGE_SIZE];
static _Atomic bool lacks_memory, has_failed_to_write;

void failure_set(const char *format, ...) {
    char fresh[MESSAGE_SIZE]; /* an argument may be the old message */
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(fresh, sizeof fresh, format, arguments);
    va_end(arguments);
    memcpy(message, fresh, sizeof message);
}

void failure_prefix(const char *context) {
    failure_set("%.400s: %s", context, message);
}

const char *failure_message(void) {
    return message;
}

void failure_note_memory(void) {
    lacks_memory = true;
}

bool failure_is_of_memory(void) {
    return lacks_memory;
}

void failure_note_write(void) {
    has_failed_to_write = true;
}

bool failure_is_of_machine(void) {
    return has_failed_to_write || failure_is_of_memory();
}

void team_check(TeamFailure *failure, bool ok) {
    if (ok)
        return;
#pragma omp critical(team_failure)
    if (!*failure->message)
        snprintf(failure->message, sizeof failure->message, "%s",
                 *failure_message() ? failure_message() : "failed");
}

bool team_succeeded(const TeamFailure *failure) {
    return !*failure->message || FAIL("%s", failure->message);
}

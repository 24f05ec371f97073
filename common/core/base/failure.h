/* Library code reports a failure by returning false or NULL and leaving a message here. */
#pragma once
#include <stdbool.h>

#define MUST_CHECK __attribute__((warn_unused_result))
#define PRINTF_LIKE(format_index) __attribute__((format(printf, format_index, (format_index) + 1)))

enum { MESSAGE_SIZE = 1024 };

void failure_set(const char *format, ...) PRINTF_LIKE(1);
/* Puts "context: " before the current message. */
void failure_prefix(const char *context);
/* The last message of this thread. */
const char *failure_message(void);

/* Memory has run out, in any thread. */
void failure_note_memory(void);
bool failure_is_of_memory(void);
/* A write has failed. Like a lack of memory, that is the fault of the machine and not of the data.
 */
void failure_note_write(void);
bool failure_is_of_machine(void);

static inline bool failed(void) {
    return false;
}

/* The first failure among a team of threads, for the thread that goes on. It starts zeroed. */
typedef struct {
    char message[MESSAGE_SIZE];
} TeamFailure;

void team_check(TeamFailure *failure, bool ok);
MUST_CHECK bool team_succeeded(const TeamFailure *failure);

/* Both give false, for `return FAIL(...)`. */
#define FAIL(...) (failure_set(__VA_ARGS__), failed())
#define FAIL_IN(context) (failure_prefix(context), failed())

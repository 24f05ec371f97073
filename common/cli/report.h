/* What a filter says on stderr, and how it ends. Each message is one line with its name. */
#pragma once
#include "common/base/failure.h"

enum { EXIT_BAD_DATA = 1, EXIT_BAD_USAGE = 2 };

void report_start(const char *filter_name, bool quiet);
bool report_is_quiet(void);
const char *report_filter_name(void);

/* --quiet silences notes but not warnings. */
void note(const char *format, ...) PRINTF_LIKE(1);
void warning(const char *format, ...) PRINTF_LIKE(1);
_Noreturn void die(const char *format, ...) PRINTF_LIKE(1);
_Noreturn void die_of_usage(const char *format, ...) PRINTF_LIKE(1);

/* Ends the filter with the library's failure message unless `ok`. */
static inline void require(bool ok) {
    if (!ok)
        die("%s", failure_message());
}

/* The same, for a failure that the options caused. */
static inline void require_usage(bool ok) {
    if (!ok)
        die_of_usage("%s", failure_message());
}

/* Flushes text on stdout; a failed write ends the filter. */
void flush_stdout(void);

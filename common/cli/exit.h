/* How a filter ends when something is wrong. */
#pragma once
#include "common/cli/report.h"

enum { EXIT_BAD_DATA = 1, EXIT_BAD_USAGE = 2 };

_Noreturn void die(const char *format, ...) PRINTF_LIKE(1);
_Noreturn void die_of_usage(const char *format, ...) PRINTF_LIKE(1);

/* Ends the filter with the library's failure message unless `ok`. */
static inline void require(bool ok) {
    if (!ok)
        die("%s", failure_message());
}

/* The same, for a failure that the options caused, unless memory ran out. */
static inline void require_usage(bool ok) {
    require(ok || !failure_is_of_memory());
    if (!ok)
        die_of_usage("%s", failure_message());
}

/* FFTW and GSL abort when an allocation fails. This makes that an ordinary failure. */
void catch_lack_of_memory(void);

/* Flushes text on stdout; a failed write ends the filter. */
void flush_stdout(void);

/* What a filter says on stderr. Each message is one line with its name. */
#pragma once
#include "common/core/base/failure.h"

#include <stdarg.h>

void report_start(const char *filter_name, bool quiet);

/* --quiet silences notes but not warnings. */
void note(const char *format, ...) PRINTF_LIKE(1);
void warning(const char *format, ...) PRINTF_LIKE(1);

/* From here on, warnings are only notes: a later stage repeats those that still hold. */
void report_provisionally(void);

/* The last words of a filter. */
void report_failure(const char *format, va_list arguments);
/* Draws a line that the next message, or a `line` of NULL, erases. */
void report_status(const char *line);

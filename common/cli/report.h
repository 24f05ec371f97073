/* What a filter says on stderr. Each message is one line with its name. */
#pragma once
#include "common/core/base/failure.h"

#include <stdarg.h>

void report_start(const char *filter_name, bool quiet);
const char *report_name(void);

/* --quiet silences notes but not warnings. */
void note(const char *format, ...) PRINTF_LIKE(1);
void warning(const char *format, ...) PRINTF_LIKE(1);

/* A file or a micrograph that takes no part in the result. */
typedef struct {
    const char *name, *reason;
} Omission;

/* A warning whose event also names what was left out. */
void warning_of_omission(Omission omission, const char *format, ...) PRINTF_LIKE(2);
/* Prints a note or a warning as that filter would, and sends no event. */
void report_again(const char *filter, bool is_warning, const char *line);

/* From here on, warnings are only notes: a later stage repeats those that still hold. */
void report_provisionally(void);

/* The last words of a filter. */
void report_failure(const char *format, va_list arguments);
/* Draws a line that the next message, or a `line` of NULL, erases. */
void report_status(const char *line);

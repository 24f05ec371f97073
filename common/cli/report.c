#include "common/cli/report.h"

#include "common/base/text.h"
#include "common/cli/progress.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const char *name = "orbitpipe";
static bool is_quiet;

void report_start(const char *filter_name, bool quiet) {
    name = filter_name;
    is_quiet = quiet;
}

bool report_is_quiet(void) {
    return is_quiet;
}

const char *report_filter_name(void) {
    return name;
}

static void say(const char *label, const char *format, va_list arguments) {
    char line[2 * MESSAGE_SIZE], escaped[4 * MESSAGE_SIZE];
    vsnprintf(line, sizeof line, format, arguments);
    text_escape(line, escaped, sizeof escaped);
    progress_clear();
    fprintf(stderr, "%s: %s%s\n", name, label, escaped);
}

#define SAY(label)                                                                                 \
    do {                                                                                           \
        va_list arguments;                                                                         \
        va_start(arguments, format);                                                               \
        say(label, format, arguments);                                                             \
        va_end(arguments);                                                                         \
    } while (0)

void note(const char *format, ...) {
    if (!is_quiet)
        SAY("");
}

void warning(const char *format, ...) {
    SAY("warning: ");
}

void die(const char *format, ...) {
    SAY("");
    exit(EXIT_BAD_DATA);
}

void die_of_usage(const char *format, ...) {
    SAY("");
    exit(EXIT_BAD_USAGE);
}

void flush_stdout(void) {
    if (fflush(stdout) != 0 || ferror(stdout))
        die("cannot write to standard output: %s", strerror(errno));
}

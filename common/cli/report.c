#include "common/cli/report.h"

#include "common/cli/relay.h"
#include "common/core/base/text.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

static const char *name = "orbitpipe";
static bool is_quiet, is_provisional;

void report_start(const char *filter_name, bool quiet) {
    name = filter_name;
    is_quiet = quiet;
}

void report_status(const char *line) {
    static bool is_drawn;
    bool draw = line && !is_quiet && isatty(STDERR_FILENO);
    if (draw)
        fprintf(stderr, "\r%s: %s\033[K", name, line);
    else if (is_drawn)
        fputs("\r\033[K", stderr);
    is_drawn = draw;
}

static void print_line(const char *label, const char *line) {
    char escaped[4 * MESSAGE_SIZE];
    text_escape(line, escaped, sizeof escaped);
    report_status(NULL);
    fprintf(stderr, "%s: %s%s\n", name, label, escaped);
    /* The log is only a second copy, so a failure to write it ends nothing. */
    const char *path = getenv("ORBITPIPE_LOG");
    FILE *log = path ? fopen(path, "a") : NULL;
    if (log && (fprintf(log, "%s: %s%s\n", name, label, escaped) < 0) + (fclose(log) != 0))
        fprintf(stderr, "%s: warning: that line is missing from ORBITPIPE_LOG\n", name);
}

static void say(const char *label, const char *format, va_list arguments) {
    char line[2 * MESSAGE_SIZE];
    vsnprintf(line, sizeof line, format, arguments);
    print_line(label, line);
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
    if (!is_provisional || !is_quiet)
        SAY(is_provisional ? "so far: " : "warning: ");
}

void report_provisionally(void) {
    is_provisional = true;
}

void report_failure(const char *format, va_list arguments) {
    char line[2 * MESSAGE_SIZE];
    vsnprintf(line, sizeof line, format, arguments);
    if (!relay_forward())
        print_line("", line);
    relay_send(name, line);
}

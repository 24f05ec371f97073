#include "common/cli/report.h"

#include "common/cli/events.h"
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

const char *report_name(void) {
    return name;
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

static void print_line(const char *filter, const char *label, const char *line) {
    char escaped[4 * MESSAGE_SIZE];
    text_escape(line, escaped, sizeof escaped);
    report_status(NULL);
    /* The program that takes the events may have drawn its progress there. */
    if (events_are_wanted() && isatty(STDERR_FILENO))
        fputs("\r\033[K", stderr);
    fprintf(stderr, "%s: %s%s\n", filter, label, escaped);
    /* The log is only a second copy, so a failure to write it ends nothing. */
    const char *path = getenv("ORBITPIPE_LOG");
    FILE *log = path ? fopen(path, "a") : NULL;
    if (log && (fprintf(log, "%s: %s%s\n", filter, label, escaped) < 0) + (fclose(log) != 0))
        fprintf(stderr, "%s: warning: that line is missing from ORBITPIPE_LOG\n", filter);
}

void report_again(const char *filter, bool is_warning, const char *line) {
    if (is_warning || !is_quiet)
        print_line(filter, is_warning ? "warning: " : "", line);
}

/* Takes over the fields of its event, which may be NULL. */
static void say(bool is_doubt, json_t *fields, const char *format, va_list arguments) {
    char line[2 * MESSAGE_SIZE];
    bool is_warning = is_doubt && !is_provisional;
    size_t used =
        (size_t)snprintf(line, sizeof line, "%s", is_doubt && is_provisional ? "so far: " : "");
    vsnprintf(line + used, sizeof line - used, format, arguments);
    report_again(name, is_warning, line);
    fields = fields ? fields : json_object();
    json_object_set_new(fields, "text", event_string(line));
    if (is_quiet && !is_warning)
        json_object_set_new(fields, "quiet", json_true());
    event_send(is_warning ? "warning" : "note", fields);
}

#define SAY(is_doubt, fields)                                                                      \
    do {                                                                                           \
        va_list arguments;                                                                         \
        va_start(arguments, format);                                                               \
        say(is_doubt, fields, format, arguments);                                                  \
        va_end(arguments);                                                                         \
    } while (0)

void note(const char *format, ...) {
    SAY(false, NULL);
}

void warning(const char *format, ...) {
    SAY(true, NULL);
}

void warning_of_omission(Omission omission, const char *format, ...) {
    SAY(true, json_pack("{soso}", "left_out", event_string(omission.name), "reason",
                        event_string(omission.reason)));
}

void report_provisionally(void) {
    is_provisional = true;
}

void report_failure(const char *format, va_list arguments) {
    char line[2 * MESSAGE_SIZE];
    vsnprintf(line, sizeof line, format, arguments);
    event_send("failure", json_pack("{sosb}", "text", event_string(line), "of_machine",
                                    failure_is_of_machine()));
    if (!relay_forward())
        print_line(name, "", line);
    relay_send(name, line);
}

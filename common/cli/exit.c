#include "common/cli/exit.h"

#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void die(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    report_failure(format, arguments);
    va_end(arguments);
    exit(EXIT_BAD_DATA);
}

void die_of_usage(const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    report_failure(format, arguments);
    va_end(arguments);
    exit(EXIT_BAD_USAGE);
}

/* The thread that aborts is between calls of the C library, so it may still print and exit. Any
 * other abort goes on when this returns. */
static void on_abort(int signal_number) {
    (void)signal_number;
    if (errno == ENOMEM) {
        failure_note_memory();
        die("out of memory, in a library");
    }
}

void catch_lack_of_memory(void) {
    sigaction(SIGABRT, &(struct sigaction){.sa_handler = on_abort, .sa_flags = (int)SA_RESETHAND},
              NULL);
}

void flush_stdout(void) {
    if (fflush(stdout) != 0 || ferror(stdout))
        die("cannot write to standard output: %s", strerror(errno));
}

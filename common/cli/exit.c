#include "common/cli/exit.h"

#include <errno.h>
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

void flush_stdout(void) {
    if (fflush(stdout) != 0 || ferror(stdout))
        die("cannot write to standard output: %s", strerror(errno));
}

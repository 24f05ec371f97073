#include "common/cli/relay.h"

#include "common/core/base/text.h"

#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static bool is_enabled;
static char received[RELAY_SIZE];

void relay_enable(bool enabled) {
    is_enabled = enabled;
}

void relay_receive(const char *line) {
    snprintf(received, sizeof received, "%.*s", (int)strcspn(line, "\n"), line);
    failure_set("an earlier stage failed:%s", received + strcspn(received, " "));
}

static bool send_line(const char *line) {
    struct stat status;
    if (!is_enabled || fstat(STDOUT_FILENO, &status) != 0 ||
        !(S_ISFIFO(status.st_mode) || S_ISSOCK(status.st_mode)))
        return false;
    is_enabled = false;
    signal(SIGPIPE, SIG_IGN);
    return printf(RELAY_MARK "%s\n", line) > 0 && fflush(stdout) == 0;
}

bool relay_forward(void) {
    return *received && send_line(received) && strtol(received, NULL, 10) == getpgrp();
}

void relay_send(const char *filter_name, const char *message) {
    char line[RELAY_SIZE] = "";
    text_append(line, sizeof line, "%ld %s: ", (long)getpgrp(), filter_name);
    text_escape(message, line + strlen(line), sizeof line - strlen(line));
    send_line(line);
}

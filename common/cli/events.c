#include "common/cli/events.h"

#include "common/cli/report.h"
#include "common/core/base/text.h"

#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/uio.h>
#include <time.h>
#include <unistd.h>

json_t *event_string(const char *text) {
    char escaped[4 * MESSAGE_SIZE];
    text_escape(text, escaped, sizeof escaped);
    return json_string(escaped);
}

json_t *event_new(const char *kind, json_t *fields) {
    json_t *event = json_pack("{sssssI}", "event", kind, "filter", report_name(), "time",
                              (json_int_t)time(NULL));
    json_object_update(event, fields);
    json_decref(fields);
    return event;
}

/* One write for the whole line, so that the filters of a pipeline do not mix theirs. */
bool event_append(const char *path, const json_t *event) {
    char *line = json_dumps(event, JSON_COMPACT | JSON_REAL_PRECISION(13));
    struct iovec parts[] = {{line, line ? strlen(line) : 0}, {"\n", 1}};
    int descriptor = line ? open(path, O_WRONLY | O_APPEND | O_CREAT | O_CLOEXEC, 0666) : -1;
    errno = descriptor < 0 ? errno : ENOSPC; /* a short write gives no cause */
    bool ok = descriptor >= 0 && writev(descriptor, parts, 2) == (ssize_t)parts[0].iov_len + 1;
    ok = (descriptor < 0 || close(descriptor) == 0) && ok;
    free(line);
    return ok || FAIL("cannot write to %s: %s", path, strerror(errno));
}

bool events_are_wanted(void) {
    const char *path = getenv(EVENTS_VARIABLE);
    return path && *path;
}

/* Events are a second copy, so a failure to write them ends nothing. */
void event_pass_on(const json_t *event) {
    static bool has_lost_one;
    const char *path = getenv(EVENTS_VARIABLE);
    if (!path || !*path || event_append(path, event) || has_lost_one)
        return;
    fprintf(stderr, "%s: warning: events are missing from " EVENTS_VARIABLE "\n", report_name());
    has_lost_one = true;
}

void event_send(const char *kind, json_t *fields) {
    json_t *event = event_new(kind, fields);
    event_pass_on(event);
    json_decref(event);
}

bool events_read_from(int descriptor, const char *name, EventSink *take, void *context) {
    FILE *file = descriptor < 0 ? NULL : fdopen(descriptor, "r");
    if (!file)
        return FAIL("cannot read %s: %s", name, strerror(errno));
    char *line = NULL;
    size_t room = 0;
    bool ok = true;
    for (long long number = 1; ok && getline(&line, &room, file) > 0; number++) {
        json_t *event = json_loads(line, 0, NULL);
        ok = *event_text(event, "event") ? take(context, event)
                                         : FAIL("%s: line %lld is not an event", name, number);
        json_decref(event);
    }
    ok = ok && (!ferror(file) || FAIL("cannot read %s: %s", name, strerror(errno)));
    free(line);
    fclose(file);
    return ok;
}

bool events_read(const char *path, EventSink *take, void *context) {
    return events_read_from(open(path, O_RDONLY | O_CLOEXEC), path, take, context);
}

bool event_is(const json_t *event, const char *kind) {
    return strcmp(event_text(event, "event"), kind) == 0;
}

bool event_is_spoken_note(const json_t *event) {
    return event_is(event, "note") && !json_is_true(json_object_get(event, "quiet"));
}

const char *event_text(const json_t *event, const char *key) {
    const char *text = json_string_value(json_object_get(event, key));
    return text ? text : "";
}

double event_number(const json_t *event, const char *key) {
    const json_t *value = json_object_get(event, key);
    return json_is_number(value) ? json_number_value(value) : NAN;
}

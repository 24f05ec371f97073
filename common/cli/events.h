/* What a filter tells a program that runs it: one JSON object a line, added to the file that
 * ORBITPIPE_EVENTS names. orbitpipe(7) lists the kinds. */
#pragma once
#include "common/core/base/failure.h"

#include <jansson.h>

#define EVENTS_VARIABLE "ORBITPIPE_EVENTS"

/* Any bytes as a JSON string of printable UTF-8. */
json_t *event_string(const char *text);
/* Takes over the fields, and adds the kind, the filter and the time. */
json_t *event_new(const char *kind, json_t *fields);
MUST_CHECK bool event_append(const char *path, const json_t *event);

bool events_are_wanted(void);
/* These two do nothing unless events are wanted. The second takes over the fields. */
void event_pass_on(const json_t *event);
void event_send(const char *kind, json_t *fields);

typedef bool EventSink(void *context, const json_t *event);

/* A line that is no event is a failure. The second closes its descriptor. */
MUST_CHECK bool events_read(const char *path, EventSink *take, void *context);
MUST_CHECK bool events_read_from(int descriptor, const char *name, EventSink *take, void *context);
/* A note that its filter printed, as it does unless it is quiet. */
bool event_is_spoken_note(const json_t *event);
bool event_is(const json_t *event, const char *kind);
/* Empty, or NaN, if the event lacks the key. */
const char *event_text(const json_t *event, const char *key);
double event_number(const json_t *event, const char *key);

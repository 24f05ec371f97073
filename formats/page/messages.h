/* What the filters said during a run, sorted for the page. */
#pragma once
#include "formats/page/document.h"

#include <jansson.h>

/* Each thing is said once, though several stages may have said it. It starts zeroed. */
typedef struct {
    Lines warnings; /* but for those in the next */
    Lines left_out; /* a micrograph's name, and the reason */
    Lines notes;

    Buffer rooms[3];
    json_t *said, *named;
    Pool pool;
} Messages;

/* Cuts a text into its lines, in place, and drops the empty ones. The pool owns the list. */
MUST_CHECK bool split_lines(char *text, Pool *pool, Lines *lines);
/* Passes over an event that is neither a note nor a warning. */
MUST_CHECK bool messages_add_event(Messages *messages, const json_t *event);
/* A line as a filter prints it. */
MUST_CHECK bool messages_add_line(Messages *messages, const char *line);
void messages_free(Messages *messages);

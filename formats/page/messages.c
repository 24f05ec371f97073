#include "formats/page/messages.h"

#include "common/cli/events.h"

#include <string.h>

static const char WARNING_MARK[] = ": warning: ";

bool split_lines(char *text, Pool *pool, Lines *lines) {
    size_t most = 1;
    for (const char *next = text; *next; next++)
        most += *next == '\n';
    *lines = (Lines){0, POOL_NEW(pool, const char *, most)};
    for (char *line; lines->at && (line = strsep(&text, "\n"));)
        if (*line)
            lines->at[lines->count++] = line;
    return lines->at != NULL;
}

/* Adds the line "first: second", unless its key was seen before. */
static bool add_once(Messages *messages, Lines *lines, Buffer *room, const char *first,
                     const char *second) {
    bool is_by_name = lines == &messages->left_out;
    json_t **seen = is_by_name ? &messages->named : &messages->said;
    size_t size = strlen(first) + strlen(second) + sizeof ": ";
    *seen = *seen ? *seen : json_object();
    if (json_object_get(*seen, is_by_name ? first : second))
        return true;
    char *line = POOL_NEW(&messages->pool, char, size);
    if (!line || !buffer_reserve(room, (size_t)lines->count + 1, sizeof line) ||
        json_object_set_new_nocheck(*seen, is_by_name ? first : second, json_true()) != 0)
        return FAIL("out of memory for the messages");
    snprintf(line, size, "%s%s%s", first, *first ? ": " : "", second);
    lines->at = room->data;
    lines->at[lines->count++] = line;
    return true;
}

static bool add_warning(Messages *messages, const char *text) {
    return add_once(messages, &messages->warnings, &messages->rooms[0], "Warning", text);
}

static bool add_note(Messages *messages, const char *filter, const char *text) {
    return add_once(messages, &messages->notes, &messages->rooms[1], filter, text);
}

bool messages_add_event(Messages *messages, const json_t *event) {
    const char *text = event_text(event, "text"), *name = event_text(event, "left_out");
    if (event_is_spoken_note(event))
        return add_note(messages, event_text(event, "filter"), text);
    if (!event_is(event, "warning"))
        return true;
    return *name ? add_once(messages, &messages->left_out, &messages->rooms[2], name,
                            event_text(event, "reason"))
                 : add_warning(messages, text);
}

bool messages_add_line(Messages *messages, const char *line) {
    const char *colon = strchr(line, ':');
    return colon && strncmp(colon, WARNING_MARK, strlen(WARNING_MARK)) == 0
               ? add_warning(messages, colon + strlen(WARNING_MARK))
               : add_note(messages, "", line);
}

void messages_free(Messages *messages) {
    for (size_t i = 0; i < sizeof messages->rooms / sizeof *messages->rooms; i++)
        buffer_free(&messages->rooms[i]);
    json_decref(messages->said);
    json_decref(messages->named);
    pool_free(&messages->pool);
}

/* Writes one stream. */
#pragma once
#include "formats/stream/frame.h"
#include "formats/stream/header.h"

typedef struct {
    Output output;
    Header header;
    uint32_t sequence;
} Writer;

/* Writes the header, with `command` added to its history. */
MUST_CHECK bool writer_open(Writer *writer, const char *path, OutputMode mode, const Header *header,
                            const char *command);
/* The same on an output that is open already. */
MUST_CHECK bool writer_start(Writer *writer, Output output, const Header *header,
                             const char *command);
/* Takes over the description. */
MUST_CHECK bool writer_add(Writer *writer, const char *type, json_t *description, const void *array,
                           size_t array_bytes);
MUST_CHECK bool writer_close(Writer *writer);
MUST_CHECK bool writer_close_unfinished(Writer *writer, const char *cause);

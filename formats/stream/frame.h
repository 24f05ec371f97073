/* Frames of the .orb stream: a head, a JSON description and an array. orb(5) specifies them. */
#pragma once
#include "formats/files/input.h"
#include "formats/files/output.h"

#include <jansson.h>

enum { FIRST_VERSION = 1, LATEST_VERSION = 3, FRAME_HEAD_BYTES = 32 };

typedef struct {
    char type[5];
    int version;
    uint32_t sequence;
    json_t *description;
    void *array;
    size_t array_bytes;
    Buffer text, stored, expanded;
} Frame;

typedef enum {
    FRAME_READ,
    FRAME_NONE,    /* the input ended between frames */
    FRAME_DAMAGED, /* cut or corrupt; all its bytes but the first were put back */
    FRAME_FOREIGN, /* likewise, and it does not even start as a frame does */
    FRAME_FAILED,
} FrameStatus;

/* A zeroed Frame can be read into, again and again. */
FrameStatus frame_read(Input *input, Frame *frame);
/* Drops bytes up to the next sound frame head, or to the end. */
MUST_CHECK bool frame_resynchronise(Input *input);
void frame_free(Frame *frame);

/* Takes over the description, which may be NULL after a failed allocation, and flushes. */
MUST_CHECK bool frame_write(Output *output, int version, const char *type, uint32_t sequence,
                            json_t *description, const void *array, size_t array_bytes);

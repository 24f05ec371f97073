/* Reads files of concatenated streams as one stream. Failure messages name the file. */
#pragma once
#include "common/data/sums.h"
#include "common/moments/statistics/planning.h"
#include "formats/stream/frame.h"
#include "formats/stream/header.h"

typedef struct {
    /* If set, damage and unfinished streams are reported here and passed over. */
    void (*on_damage)(const char *message);
    Header header;        /* of the first stream; the others must agree with it */
    Plan plan;            /* if the setup is accumulated and has no reference */
    AlignedSums *aligned; /* if it has one: the last batch */
    bool adds_up;         /* the caller may set this, to have the total of all batches there */
    Frame frame;
    int64_t streams;

    const char *const *paths;
    int path_count, next_path;
    Input input;
    bool in_stream, input_has_stream;
    uint32_t next_sequence;
    json_t *first_description;
    Buffer facts; /* of the last patches */
    Pool pool;
} Reader;

typedef enum { READ_ITEM, READ_END, READ_FAILED } ReadStatus;

/* No paths means stdin. `on_damage` may be NULL. Close the reader also when opening fails. */
MUST_CHECK bool reader_open(Reader *reader, const char *const *paths, int path_count,
                            void (*on_damage)(const char *message));
/* The next frame of data, in reader->frame. */
ReadStatus reader_next(Reader *reader);
void reader_close(Reader *reader);

/* Puts the name of the current file before the failure message. */
ReadStatus reader_failed(const Reader *reader);

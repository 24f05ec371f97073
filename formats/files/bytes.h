/* The content of a user's file by offset, with gzip undone. A pipe or a gzip file can only be
 * read forwards until it is spooled to a temporary file. */
#pragma once
#include "formats/files/input.h"
#include "formats/files/output.h"

#include <zlib.h>

enum { PEEK_SIZE = 1024 };

typedef struct {
    Input input;
    int64_t size; /* -1 while it can only be read forwards */
    int64_t base; /* the offset of the descriptor's first byte */
    int64_t position;
    unsigned char peeked[PEEK_SIZE]; /* the bytes at `position` */
    size_t peeked_count;
    int added_lines; /* before the rows of a table that was translated into STAR */
    bool is_spooled; /* the content is in a scratch file */
    bool compressed, member_ended;
    z_stream inflater;
    unsigned char packed[1 << 14];
} Bytes;

/* Ends the filter if an output would replace the file. Close it also when opening fails. */
MUST_CHECK bool bytes_open(Bytes *bytes, const char *path);
void bytes_close(Bytes *bytes);

/* Gives fewer than `size` bytes only at the end. */
MUST_CHECK bool bytes_read(Bytes *bytes, int64_t offset, void *data, size_t size, size_t *got);
/* Up to PEEK_SIZE bytes, which can be read again; the rest of `data` is zeroed. */
MUST_CHECK bool bytes_peek(Bytes *bytes, int64_t offset, unsigned char data[PEEK_SIZE],
                           size_t *got);
/* The size of the whole content, which a pipe tells only by being read to its end. */
MUST_CHECK bool bytes_total(Bytes *bytes, int64_t *total);
/* Makes all that is not yet read readable in any order. */
MUST_CHECK bool bytes_spool(Bytes *bytes);
/* Replaces the content by a scratch file's, from offset `base` on, and closes that file. */
MUST_CHECK bool bytes_adopt(Bytes *bytes, Output *scratch, int64_t base);

/* A text file that a person typed or a spreadsheet saved, line by line in fixed memory. It may be
 * UTF-16, with or without a byte-order mark, which becomes UTF-8. Other bytes stay as they are. */
#pragma once
#include "formats/files/bytes.h"

enum { TEXT_CHUNK = 1 << 14 };

/* It starts zeroed but for its bytes. */
typedef struct {
    Bytes *bytes;
    long long number; /* of the last line */
    Buffer text;      /* that line, without its end */

    enum { AS_STORED, UTF_16_LITTLE, UTF_16_BIG } encoding;
    bool after_return;
    int64_t offset;
    unsigned char chunk[TEXT_CHUNK];
    size_t used, filled;
} TextLines;

/* Clears `*more` at the end. Lines end in LF, CRLF or CR. */
MUST_CHECK bool text_lines_next(TextLines *lines, bool *more);
/* How much of the file has been read, or 0 if that is unknown. */
double text_lines_share(const TextLines *lines);

/* Typographic minus signs and spaces become plain ones. */
void make_typography_plain(char *text);
/* Gives a small file as one string with LF line ends. */
MUST_CHECK bool typed_text_load(const char *path, Pool *pool, char **text);

#include "formats/files/typed_text.h"

#include "formats/files/samples.h"

#include <string.h>

enum { MAX_LINE = 1 << 20, MAX_TEXT_BYTES = 64 << 20, BYTE_ORDER_MARK = 0xfeff, END = -1 };
/* Old DOS programs end a file with it. */
enum { END_MARK = 0x1a };

/* Without a mark, the zero half of the first character gives UTF-16 away. */
static void start_file(TextLines *lines) {
    uint64_t first = lines->filled >= 2 ? read_unsigned(lines->chunk, 2, false) : 0;
    lines->encoding = first == BYTE_ORDER_MARK || (first && first >> 8 == 0) ? UTF_16_LITTLE
                      : first == 0xfffe || (first && (first & 0xff) == 0)    ? UTF_16_BIG
                                                                             : AS_STORED;
    lines->number = -lines->bytes->added_lines;
}

/* A byte, or a unit of UTF-16. */
static bool next_unit(TextLines *lines, int *unit) {
    if (lines->used >= lines->filled) {
        lines->used = 0;
        if (!bytes_read(lines->bytes, lines->offset, lines->chunk, TEXT_CHUNK, &lines->filled))
            return false;
        if (lines->offset == 0)
            start_file(lines);
        lines->offset += (int64_t)lines->filled;
    }
    size_t size = lines->encoding == AS_STORED ? 1 : 2;
    const unsigned char *next = lines->chunk + lines->used;
    *unit = !lines->filled ? END
            : size == 1    ? *next
            : lines->used + size > lines->filled
                ? '?'
                : (int)read_unsigned(next, 2, lines->encoding == UTF_16_BIG);
    lines->used += lines->filled ? size : 0;
    return true;
}

static size_t put_utf8(char *out, unsigned code) {
    size_t length = code < 0x80 ? 1 : code < 0x800 ? 2 : code < 0x10000 ? 3 : 4;
    for (size_t i = length - 1; i > 0; i--, code >>= 6)
        out[i] = (char)(0x80 | (code & 0x3f));
    *out = (char)(length == 1 ? code : (0xf00U >> length & 0xff) | code);
    return length;
}

static void drop_marks(char *text, size_t length) {
    if (length && text[length - 1] == END_MARK)
        text[length - 1] = '\0';
    while (strncmp(text, "\xef\xbb\xbf", 3) == 0)
        memmove(text, text + 3, strlen(text + 3) + 1);
}

bool text_lines_next(TextLines *lines, bool *more) {
    size_t length = 0;
    int unit, surrogate = 0;
    for (;;) {
        if (!next_unit(lines, &unit) ||
            (length + 5 > lines->text.capacity && !buffer_reserve(&lines->text, length + 5, 1)))
            return false;
        bool is_second_half = lines->after_return && unit == '\n';
        lines->after_return = unit == '\r';
        if (is_second_half)
            continue;
        if (unit == '\n' || unit == '\r' || unit == END)
            break;
        if (unit == 0)
            return FAIL("line %lld holds a zero byte, so the file is damaged or is no text",
                        lines->number + 1);
        if (length >= MAX_LINE)
            return FAIL("line %lld is longer than the limit of %d bytes", lines->number + 1,
                        MAX_LINE);
        char *out = (char *)lines->text.data + length;
        if (lines->encoding == AS_STORED)
            *out = (char)unit, length++;
        else if ((unit & 0xfc00) != 0xd800)
            length += put_utf8(
                out, (unsigned)(surrogate ? 0x10000 + ((surrogate & 0x3ff) << 10) + (unit & 0x3ff)
                                          : unit));
        surrogate = (unit & 0xfc00) == 0xd800 ? unit : 0;
    }
    *more = unit != END || length > 0;
    ((char *)lines->text.data)[length] = '\0';
    drop_marks(lines->text.data, length);
    lines->number++;
    return true;
}

double text_lines_share(const TextLines *lines) {
    double done = (double)lines->offset - (double)lines->filled + (double)lines->used;
    return lines->bytes->size > 0 ? done / (double)lines->bytes->size : 0;
}

/* Sets the plain character for a typographic one that starts here, and gives its length. The last
 * form is the space of Latin-1. */
static size_t typographic_length(const unsigned char *next, bool follows_ascii, char *plain) {
    unsigned code = (next[0] & 0xf0) == 0xe0 && next[1] && next[2]
                        ? (next[0] & 0xfU) << 12 | (next[1] & 0x3fU) << 6 | (next[2] & 0x3fU)
                        : 0;
    *plain = code == 0x2212 || code == 0x2013 ? '-' : ' ';
    if (*plain == '-' || code == 0x202f || code == 0x3000 || (code >= 0x2000 && code <= 0x200a))
        return 3;
    return next[0] == 0xc2 && next[1] == 0xa0 ? 2 : next[0] == 0xa0 && follows_ascii;
}

void make_typography_plain(char *text) {
    char *out = text, plain;
    for (const char *next = text; *next; out++) {
        size_t length = typographic_length((const unsigned char *)next,
                                           out == text || (unsigned char)out[-1] < 0x80, &plain);
        *out = (char)(length ? plain : *next);
        next += length ? length : 1;
    }
    *out = '\0';
}

static bool join_lines(TextLines *lines, Buffer *content) {
    size_t size = 0;
    for (bool more = true; more;) {
        if (!text_lines_next(lines, &more))
            return false;
        size_t length = strlen(lines->text.data);
        if (size + length > MAX_TEXT_BYTES)
            return FAIL("it is longer than the limit of %d bytes", MAX_TEXT_BYTES);
        if (!buffer_reserve(content, size + length + 2, 1))
            return false;
        size += (size_t)sprintf((char *)content->data + size, "%s%s", (char *)lines->text.data,
                                more ? "\n" : "");
    }
    return true;
}

bool typed_text_load(const char *path, Pool *pool, char **text) {
    Bytes bytes = {.size = -1};
    TextLines lines = {.bytes = &bytes};
    Buffer content = {0};
    *text = input_open(&bytes.input, path) && join_lines(&lines, &content)
                ? pool_copy_text(pool, content.data)
                : NULL;
    buffer_free(&content);
    buffer_free(&lines.text);
    bytes_close(&bytes);
    return *text != NULL;
}

#include "formats/files/typed_text.h"

#include "formats/files/input.h"
#include "formats/files/samples.h"

#include <string.h>

enum { MAX_TEXT_BYTES = 64 << 20, CHUNK = 1 << 16, BYTE_ORDER_MARK = 0xfeff };

typedef enum { UTF_8, UTF_16_LITTLE, UTF_16_BIG } Encoding;

static bool read_all(const char *path, Buffer *content, size_t *size) {
    Input input;
    bool ok = input_open(&input, path);
    *size = 0;
    for (size_t got = CHUNK; ok && got == CHUNK; *size += got)
        ok = (*size <= MAX_TEXT_BYTES ||
              FAIL("it is longer than the limit of %d bytes", MAX_TEXT_BYTES)) &&
             buffer_reserve(content, *size + CHUNK, 1) &&
             input_read(&input, (char *)content->data + *size, CHUNK, &got);
    input_close(&input);
    return ok;
}

/* Without a mark, the zero half of the first character gives UTF-16 away. */
static Encoding encoding_of(const unsigned char *bytes, size_t size) {
    uint64_t first = size >= 2 ? read_unsigned(bytes, 2, false) : 0;
    if (first == BYTE_ORDER_MARK || (first && first >> 8 == 0))
        return UTF_16_LITTLE;
    return first == 0xfffe || (first && (first & 0xff) == 0) ? UTF_16_BIG : UTF_8;
}

/* A stray byte counts as Latin-1. */
static unsigned next_code(const unsigned char **next, const unsigned char *end, Encoding encoding) {
    const unsigned char *bytes = *next;
    if (encoding != UTF_8) {
        *next += end - bytes >= 2 ? 2 : 1;
        return end - bytes >= 2 ? (unsigned)read_unsigned(bytes, 2, encoding == UTF_16_BIG) : '?';
    }
    int length = (*bytes & 0xf0) == 0xe0 ? 3 : (*bytes & 0xe0) == 0xc0 ? 2 : 1, used = 1;
    unsigned code = *bytes & 0x7fU >> length;
    for (; used < length && bytes + used < end && (bytes[used] & 0xc0) == 0x80; used++)
        code = code << 6 | (bytes[used] & 0x3fU);
    bool valid = length > 1 && used == length && code >= 0x80;
    *next += valid ? length : 1;
    return valid ? code : *bytes;
}

static char *put_code(char *out, unsigned code) {
    if (code == 0xa0 || code == 0x202f || code == 0x3000 || (code >= 0x2000 && code <= 0x200a))
        code = ' ';
    else if (code == 0x2212 || code == 0x2013)
        code = '-';
    else if (code == 0)
        code = '?';
    if (code >= 0x800)
        *out++ = (char)(0xe0 | code >> 12);
    if (code >= 0x80)
        *out++ = (char)(code >= 0x800 ? 0x80 | (code >> 6 & 0x3f) : 0xc0 | code >> 6);
    *out++ = (char)(code >= 0x80 ? 0x80 | (code & 0x3f) : code);
    return out;
}

bool typed_text_load(const char *path, Pool *pool, char **text) {
    Buffer content = {0};
    size_t size;
    *text = read_all(path, &content, &size) ? POOL_NEW(pool, char, 2 * size + 1) : NULL;
    if (*text) {
        const unsigned char *next = content.data, *end = next + size;
        Encoding encoding = encoding_of(next, size);
        char *out = *text;
        for (unsigned previous = 0, code; next < end; previous = code) {
            code = next_code(&next, end, encoding);
            bool end_of_file_mark = code == 0x1a && next == end;
            if (code != BYTE_ORDER_MARK && !end_of_file_mark && !(code == '\n' && previous == '\r'))
                out = put_code(out, code == '\r' ? '\n' : code);
        }
    }
    buffer_free(&content);
    return *text != NULL;
}

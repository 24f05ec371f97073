#include "common/core/base/text.h"

#include <ctype.h>
#include <errno.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* The length of the printable UTF-8 character that starts here, or 0. */
static int printable_length(const unsigned char *text) {
    if (*text < 0x80)
        return *text >= 0x20 && *text != 0x7f;
    int length = *text >= 0xf8 ? 0 : *text >= 0xf0 ? 4 : *text >= 0xe0 ? 3 : *text >= 0xc0 ? 2 : 0;
    uint32_t code = *text & (0x7fU >> length);
    for (int i = 1; i < length; i++) {
        if ((text[i] & 0xc0) != 0x80)
            return 0;
        code = code << 6 | (text[i] & 0x3fU);
    }
    static const uint32_t smallest[] = {0, 0, 0xa0, 0x800, 0x10000};
    bool surrogate = code >= 0xd800 && code < 0xe000;
    /* These would turn round all the text that follows them. */
    bool sets_direction = (code >= 0x202a && code <= 0x202e) || (code >= 0x2066 && code <= 0x2069);
    return code >= smallest[length] && code <= 0x10ffff && !surrogate && !sets_direction ? length
                                                                                         : 0;
}

static void escape(const char *text, bool is_reversible, char *escaped, size_t size) {
    const unsigned char *next = (const unsigned char *)text;
    size_t used = 0;
    while (*next && used + 5 <= size) {
        int length =
            is_reversible && next[0] == '\\' && next[1] == 'x' ? 0 : printable_length(next);
        if (length) {
            memcpy(escaped + used, next, (size_t)length);
            used += (size_t)length;
            next += length;
        } else {
            used += (size_t)snprintf(escaped + used, 5, "\\x%02x", *next++);
        }
    }
    escaped[used] = '\0';
}

void text_escape(const char *text, char *escaped, size_t size) {
    escape(text, false, escaped, size);
}

void text_encode(const char *text, char *encoded, size_t size) {
    escape(text, true, encoded, size);
}

void text_decode(char *text) {
    char *out = text;
    for (const char *next = text; *next;) {
        bool is_code = next[0] == '\\' && next[1] == 'x' && isxdigit((unsigned char)next[2]) &&
                       isxdigit((unsigned char)next[3]) && strncmp(next + 2, "00", 2) != 0;
        *out++ = (char)(is_code ? strtol((char[]){next[2], next[3], '\0'}, NULL, 16) : *next);
        next += is_code ? 4 : 1;
    }
    *out = '\0';
}

bool text_to_real(const char *text, double *value) {
    if (!*text || text[strspn(text, "0123456789+-.eE")])
        return false;
    char *end;
    errno = 0;
    *value = strtod(text, &end);
    return !*end && !errno && isfinite(*value);
}

bool text_to_integer(const char *text, int64_t *value) {
    double real;
    if (!text_to_real(text, &real) || real != floor(real))
        return false;
    char *end;
    *value = strtoll(text, &end, 10);
    if (!*end)
        return !errno;
    if (fabs(real) > 0x1p53)
        return false;
    *value = (int64_t)real;
    return true;
}

int text_choice(const char *text, const char *const *choices) {
    for (int i = 0; text && choices[i]; i++)
        if (strcmp(text, choices[i]) == 0)
            return i;
    return -1;
}

void text_append(char *text, size_t size, const char *format, ...) {
    size_t used = strlen(text);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text + used, size - used, format, arguments);
    va_end(arguments);
}

bool text_ends_with(const char *text, const char *end) {
    return strlen(text) >= strlen(end) && strcasecmp(text + strlen(text) - strlen(end), end) == 0;
}

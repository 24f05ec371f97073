#include "formats/files/star.h"

#include "common/core/base/text.h"

#include <string.h>

enum { MAX_LINE = 1 << 20 };
#define BLANKS " \t\f\v\x1a"

/* Lines end in LF, CRLF or CR. */
static bool read_line(Star *star, bool *more) {
    size_t length = 0;
    for (*more = false;; *more = true) {
        if (star->used == star->filled) {
            star->used = 0;
            if (!bytes_read(star->bytes, star->offset, star->chunk, STAR_CHUNK, &star->filled))
                return false;
            star->offset += (int64_t)star->filled;
        }
        if (!buffer_reserve(&star->text, length + 1, 1))
            return false;
        char character = (char)(star->filled ? star->chunk[star->used++] : '\n');
        bool is_second_half = star->after_return && character == '\n' && star->filled;
        star->after_return = character == '\r';
        if (is_second_half)
            continue;
        if (character == '\n' || character == '\r')
            break;
        if (character == '\0')
            return FAIL(
                "line %lld holds a zero byte: the file is damaged or in UTF-16; save it as UTF-8",
                star->line + 1);
        if (length == MAX_LINE)
            return FAIL("line %lld is longer than the limit of %d bytes", star->line + 1, MAX_LINE);
        ((char *)star->text.data)[length++] = character;
    }
    *more |= star->filled > 0;
    ((char *)star->text.data)[length] = '\0';
    star->line++;
    return true;
}

/* Cuts a line into words, in place. A quote ends a word only before a blank. */
static bool split_words(Star *star, char *next, int *count) {
    for (*count = 0; *(next += strspn(next, BLANKS)) && *next != '#';) {
        char *end = next + strcspn(next, BLANKS);
        if (*next == '"' || *next == '\'') {
            for (end = next + 1; *end && !(*end == *next && (!end[1] || strchr(BLANKS, end[1])));)
                end++;
            if (!*end)
                return FAIL("line %lld: a quote is not closed", star->line);
            next++;
        }
        if (*count == MAX_COLUMNS)
            return FAIL("line %lld has more than %d values", star->line, MAX_COLUMNS);
        star->values[(*count)++] = next;
        next = end + (*end != '\0');
        *end = '\0';
    }
    return true;
}

static bool add_label(Star *star, const char *label) {
    if (star->column_count == MAX_COLUMNS)
        return FAIL("line %lld: a table has more than %d columns", star->line, MAX_COLUMNS);
    snprintf(star->labels[star->column_count], STAR_WORD, "%s",
             label + (strncasecmp(label, "_rln", 4) == 0 ? 4 : 0));
    for (int column = 0; column < star->column_count; column++)
        if (strcasecmp(star->labels[column], star->labels[star->column_count]) == 0)
            return FAIL("line %lld: the column %.80s is named twice", star->line, label);
    star->column_count++;
    return true;
}

bool star_next_row(Star *star, bool *more) {
    for (int count;;) {
        if (!read_line(star, more))
            return false;
        if (!*more)
            return true;
        char *text = star->text.data;
        if (!split_words(star, text + (strncmp(text, "\xef\xbb\xbf", 3) == 0 ? 3 : 0), &count))
            return false;
        if (count == 0)
            continue;
        const char *first = star->values[0];
        /* A file may be called data_1.mrc, but a block's name has no dot and stands alone. */
        if (count == 1 && strncasecmp(first, "data_", 5) == 0 && !strpbrk(first, "./")) {
            snprintf(star->block, STAR_WORD, "%s", first + 5);
            star->in_loop = false;
        } else if (count == 1 && strcasecmp(first, "loop_") == 0) {
            star->in_loop = true;
            star->has_rows = false;
            star->column_count = 0;
            star->table++;
        } else if (*first == '_' && !(star->in_loop && star->has_rows)) {
            if (star->in_loop && !add_label(star, first))
                return false;
        } else {
            star->has_rows = true;
            return (star->in_loop && count == star->column_count) ||
                   FAIL("line %lld has %d values, but %s %d columns", star->line, count,
                        star->in_loop ? "its table has" : "no loop_ has given it any of",
                        star->in_loop ? star->column_count : count);
        }
    }
}

const char *star_value(const Star *star, const char *label) {
    for (int column = 0; column < star->column_count; column++)
        if (strcasecmp(star->labels[column], label) == 0)
            return star->values[column];
    return NULL;
}

bool star_number(const Star *star, const char *label, double *value) {
    const char *text = star_value(star, label);
    return !text || text_to_real(text, value) ||
           FAIL("line %lld: _rln%s is '%.40s', which is not a number", star->line, label, text);
}

void star_free(Star *star) {
    buffer_free(&star->text);
}

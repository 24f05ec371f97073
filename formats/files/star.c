#include "formats/files/star.h"

#include "common/core/base/text.h"

#include <string.h>

enum { MAX_LINE = 1 << 20 };
#define BLANKS " \t\f\v\x1a"

bool star_next_line(Star *star, bool *more) {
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

static void start_table(Star *star, bool is_loop) {
    star->in_loop = is_loop;
    star->has_rows = false;
    star->column_count = 0;
    star->table++;
}

/* A file may be called data_1.mrc, but a block's name has no dot and stands alone. */
static bool is_keyword(const char *word) {
    return (strncasecmp(word, "data_", 5) == 0 && !strpbrk(word, "./")) ||
           strcasecmp(word, "loop_") == 0;
}

static void take_keyword(Star *star, const char *word) {
    bool is_loop = strcasecmp(word, "loop_") == 0;
    if (!is_loop)
        snprintf(star->block, STAR_WORD, "%s", word + 5);
    start_table(star, is_loop);
}

/* A bare label outside a loop starts one. */
static bool take_label(Star *star, int count) {
    if (star->has_rows || (!star->in_loop && star->column_count == 0))
        start_table(star, count == 1);
    if (!add_label(star, star->values[0]))
        return false;
    if (star->in_loop)
        return true;
    const char *value = count > 1 ? star->values[1] : "";
    size_t size = strlen(value) + 1;
    if (!buffer_reserve(&star->items, star->item_bytes + size, 1))
        return false;
    memcpy((char *)star->items.data + star->item_bytes, value, size);
    star->item_bytes += size;
    return true;
}

static void make_row_of_items(Star *star, const char *ending) {
    snprintf(star->ending, STAR_WORD, "%s", ending);
    const char *next = star->items.data;
    for (int column = 0; column < star->column_count; next += strlen(next) + 1)
        star->values[column++] = next;
    star->item_bytes = 0;
}

bool star_next_row(Star *star, bool *more) {
    if (*star->ending)
        take_keyword(star, star->ending);
    *star->ending = '\0';
    for (int count;;) {
        if (!star_next_line(star, more))
            return false;
        char *text = star->text.data;
        if (!split_words(star, text + (strncmp(text, "\xef\xbb\xbf", 3) == 0 ? 3 : 0), &count))
            return false;
        const char *first = count ? star->values[0] : "";
        bool ends_table = !*more || (count == 1 && is_keyword(first));
        if (ends_table && star->item_bytes) {
            make_row_of_items(star, first);
            return *more = true;
        }
        if (!*more)
            return true;
        if (ends_table) {
            take_keyword(star, first);
        } else if (*first == '_' && (!star->has_rows || strncasecmp(first, "_rln", 4) == 0)) {
            if (!take_label(star, count))
                return false;
        } else if (count) {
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

void star_rewind(Star *star) {
    star_free(star);
    *star = (Star){.bytes = star->bytes};
}

void star_free(Star *star) {
    buffer_free(&star->items);
    buffer_free(&star->text);
}

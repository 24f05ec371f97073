#include "formats/files/star.h"

#include "common/core/base/text.h"

#include <string.h>

#define BLANKS " \t\f\v\x1a"

/* Cuts a line into words, in place. A quote ends a word only before a blank. */
static bool split_words(Star *star, char *next, int *count) {
    for (*count = 0; *(next += strspn(next, BLANKS)) && *next != '#';) {
        char *end = next + strcspn(next, BLANKS);
        if (*next == '"' || *next == '\'') {
            for (end = next + 1; *end && !(*end == *next && (!end[1] || strchr(BLANKS, end[1])));)
                end++;
            if (!*end)
                return FAIL("line %lld: a quote is not closed", star->lines.number);
            next++;
        }
        if (*count == MAX_COLUMNS)
            return FAIL("line %lld has more than %d values", star->lines.number, MAX_COLUMNS);
        star->values[(*count)++] = next;
        next = end + (*end != '\0');
        *end = '\0';
    }
    return true;
}

static bool add_label(Star *star, const char *label) {
    if (star->column_count == MAX_COLUMNS)
        return FAIL("line %lld: a table has more than %d columns", star->lines.number, MAX_COLUMNS);
    snprintf(star->labels[star->column_count], STAR_WORD, "%s",
             label + (strncasecmp(label, "_rln", 4) == 0 ? 4 : 0));
    for (int column = 0; column < star->column_count; column++)
        if (strcasecmp(star->labels[column], star->labels[star->column_count]) == 0)
            return FAIL("line %lld: the column %.80s is named twice", star->lines.number, label);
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

/* A file's name may start with an underscore too. */
static bool is_label(const Star *star, const char *word, int count) {
    return *word == '_' && (strncasecmp(word, "_rln", 4) == 0 ||
                            !(star->has_rows || strchr(word, '/') || (star->in_loop && count > 1)));
}

static void take_folder(Star *star, const char *line) {
    if (strncmp(line, FOLDER_COMMENT, strlen(FOLDER_COMMENT)) != 0)
        return;
    snprintf(star->folder, sizeof star->folder, "%s", line + strlen(FOLDER_COMMENT));
    text_decode(star->folder);
}

bool star_next_row(Star *star, bool *more) {
    if (*star->ending)
        take_keyword(star, star->ending);
    *star->ending = '\0';
    for (int count;;) {
        star->values[0] = ""; /* the last line's may move, and this one may fail before its first */
        if (!text_lines_next(&star->lines, more))
            return false;
        char *text = star->lines.text.data;
        take_folder(star, text);
        bool is_bare = !strchr("\"'", text[strspn(text, BLANKS)]);
        if (!split_words(star, text, &count))
            return false;
        const char *first = count ? star->values[0] : "";
        bool ends_table = !*more || (count == 1 && is_bare && is_keyword(first));
        if (ends_table && star->item_bytes) {
            make_row_of_items(star, first);
            return *more = true;
        }
        if (!*more)
            return true;
        if (ends_table) {
            take_keyword(star, first);
        } else if (is_bare && is_label(star, first, count)) {
            if (!take_label(star, count))
                return false;
        } else if (count) {
            star->has_rows = true;
            return (star->in_loop && count == star->column_count) ||
                   FAIL("line %lld has %d values, but %s %d columns", star->lines.number, count,
                        star->in_loop ? "its table has" : "no loop_ has given it any of",
                        star->in_loop ? star->column_count : count);
        }
    }
}

bool star_find_loop(Star *star, const char *prefix, bool *more) {
    while (text_lines_next(&star->lines, more)) {
        char *text = star->lines.text.data;
        int count;
        if (!*more)
            return true;
        if (strncasecmp(text + strspn(text, BLANKS), prefix, strlen(prefix)) != 0)
            continue;
        start_table(star, true);
        return split_words(star, text, &count) && add_label(star, star->values[0]);
    }
    return false;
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
           FAIL("line %lld: _rln%s is '%.40s', which is not a number", star->lines.number, label,
                text);
}

bool star_pack_row(const Star *star, Buffer *columns) {
    size_t used = 0;
    for (int i = 0; i < 2 * star->column_count; i++) {
        const char *word = i % 2 ? star->values[i / 2] : star->labels[i / 2];
        size_t room = 4 * strlen(word) + 5;
        if (!buffer_reserve(columns, used + room + 2, 1))
            return false;
        char *end = (char *)columns->data + used;
        text_encode(word, end, room);
        used += strlen(end) + 1;
        memcpy(end + strlen(end), "\n", 2);
    }
    return true;
}

void star_rewind(Star *star) {
    star_free(star);
    *star = (Star){.lines.bytes = star->lines.bytes};
}

void star_free(Star *star) {
    buffer_free(&star->items);
    buffer_free(&star->lines.text);
}

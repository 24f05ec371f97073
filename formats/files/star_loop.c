#include "formats/files/star_loop.h"

#include "common/core/base/text.h"

#include <math.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

/* Headers keep a pixel size in single precision. */
#define SAME_NUMBER 1e-7

static int find_column(const StarLoop *loop, const char *label) {
    int column = 0;
    while (column < loop->count && strcasecmp(loop->labels[column], label) != 0)
        column++;
    return column;
}

const char *star_put_value(const StarLoop *loop, const char *label) {
    int column = find_column(loop, label);
    return column < loop->count && loop->starts[column]
               ? (const char *)loop->text.data + loop->starts[column]
               : NULL;
}

/* What stands in a column that a row lacks must change nothing. */
static const char *filler_of(const char *label) {
    static const char *const FACTORS[] = {"MagMat00", "MagMat11", "CtfScalefactor", NULL};
    return text_choice(label, FACTORS) >= 0 ? "1" : text_ends_with(label, "Zernike") ? "[0]" : "0";
}

static bool is_same_number(const char *first, const char *second) {
    double one, other;
    return first && text_to_real(first, &one) && text_to_real(second, &other) &&
           fabs(one - other) <= SAME_NUMBER * fabs(one);
}

static bool put_text(StarLoop *loop, const char *label, const char *value) {
    int column = find_column(loop, label);
    if (is_same_number(star_put_value(loop, label), value))
        return true;
    if (column == MOST_WRITTEN_COLUMNS)
        return FAIL("the tables have more than %d columns in all", MOST_WRITTEN_COLUMNS);
    if (!buffer_reserve(&loop->text, loop->used + strlen(value) + 2, 1))
        return false;
    if (column == loop->count)
        snprintf(loop->labels[loop->count++], STAR_WORD, "%s", label);
    loop->starts[column] = loop->used + 1;
    loop->used += 1 + (size_t)sprintf((char *)loop->text.data + loop->used + 1, "%s", value);
    return true;
}

void star_put(StarLoop *loop, const char *label, const char *format, ...) {
    char value[2 * PATH_MAX];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(value, sizeof value, format, arguments);
    va_end(arguments);
    loop->has_failed |= !put_text(loop, label, value);
}

void star_put_columns(StarLoop *loop, const char *columns) {
    char *copy = strdup(columns ? columns : ""), *rest = copy;
    loop->has_failed |= !(copy || FAIL("out of memory"));
    for (char *label; (label = strsep(&rest, "\n")) && rest;) {
        char *value = strsep(&rest, "\n");
        text_decode(label);
        text_decode(value);
        for (char *tab; (tab = strchr(value, '\t'));)
            *tab = ' ';
        if (*label && !strpbrk(label, " \t\r\n"))
            loop->has_failed |= !put_text(loop, label, value);
    }
    free(copy);
}

/* STAR has no escapes: a quote ends a value wherever a blank follows it. */
const char *star_quote_for(const char *value) {
    bool is_plain = *value && !strpbrk(value, " #") && !strchr("_'\"$;", *value) &&
                    strncasecmp(value, "data_", 5) != 0 && strncasecmp(value, "loop_", 5) != 0;
    const char *quote = is_plain ? "" : strchr(value, '"') && !strstr(value, "' ") ? "'" : "\"";
    for (const char *next = value; *next; next++)
        if ((unsigned char)*next < ' ' || (*next == *quote && next[1] == ' ')) {
            failure_set("the name %.300s cannot be written in a STAR file", value);
            return NULL;
        }
    return quote;
}

char *star_take_row(StarLoop *loop) {
    if (loop->has_failed ||
        !buffer_reserve(&loop->line, loop->used + 3 * (size_t)loop->count + 1, 1))
        return NULL;
    char *end = loop->line.data;
    *end = '\0';
    for (int column = 0; column < loop->count; column++) {
        const char *value = loop->starts[column] ? (char *)loop->text.data + loop->starts[column]
                                                 : filler_of(loop->labels[column]),
                   *quote = star_quote_for(value);
        if (!quote)
            return NULL;
        end += sprintf(end, "%s%s%s\t", quote, value, quote);
        loop->starts[column] = 0;
    }
    loop->used = 0;
    return loop->line.data;
}

void star_write_labels(const StarLoop *loop, const char *block, FILE *file) {
    fprintf(file, "\n# version 30001\n\ndata_%s\n\nloop_\n", block);
    for (int column = 0; column < loop->count; column++)
        fprintf(file, "%s%s #%d\n", *loop->labels[column] == '_' ? "" : "_rln",
                loop->labels[column], column + 1);
}

void star_write_row(const StarLoop *loop, char *row, const int *numbers, FILE *file) {
    int renumbered = numbers ? find_column(loop, "ClassNumber") : -1;
    for (int column = 0; column < loop->count; column++) {
        const char *value =
            row && strchr(row, '\t') ? strsep(&row, "\t") : filler_of(loop->labels[column]);
        if (column == renumbered)
            fprintf(file, "%d", numbers[strtol(value, NULL, 10)]);
        else
            fputs(value, file);
        fputc(column + 1 < loop->count ? ' ' : '\n', file);
    }
}

void star_loop_free(StarLoop *loop) {
    buffer_free(&loop->text);
    buffer_free(&loop->line);
}

#include "filters/driver/words.h"

#include "common/cli/exit.h"
#include "common/core/base/text.h"

#include <string.h>

static Pool lasting, *current = &lasting;

Pool *words_use_pool(Pool *pool) {
    Pool *before = current;
    current = pool ? pool : &lasting;
    return before;
}

const char *text_of(const char *format, ...) {
    va_list arguments, again;
    va_start(arguments, format);
    va_copy(again, arguments);
    size_t size = (size_t)vsnprintf(NULL, 0, format, arguments) + 1;
    char *text = POOL_NEW(current, char, size);
    require(text);
    vsnprintf(text, size, format, again);
    va_end(again);
    va_end(arguments);
    return text;
}

const char *text_of_number(double number) {
    return text_of("%.10g", number);
}

void words_add_one(Words *words, const char *word) {
    if (words->count + 1 >= words->room) {
        words->room = 2 * words->room + 16;
        const char **grown = POOL_NEW(current, const char *, words->room);
        require(grown);
        for (int i = 0; i < words->count; i++)
            grown[i] = words->at[i];
        words->at = grown;
    }
    words->at[words->count++] = word;
}

void words_add_some(Words *words, const char *const *some, size_t count) {
    for (size_t i = 0; i < count; i++)
        if (some[i])
            words_add_one(words, some[i]);
}

Words words_of(const char *const *some, size_t count) {
    Words words = {0};
    words_add_some(&words, some, count);
    return words;
}

void words_join(Words *words, Words more) {
    words_add_some(words, more.at, (size_t)more.count);
}

int pipeline_length(const Pipeline *pipeline) {
    int length = 0;
    while (length < LONGEST_PIPELINE && pipeline->at[length].count)
        length++;
    return length;
}

static bool is_printable(const char *word) {
    char escaped[4 * MESSAGE_SIZE];
    text_escape(word, escaped, sizeof escaped);
    return strcmp(word, escaped) == 0;
}

/* To a shell, the letters and spaces beyond ASCII are all plain. */
static bool needs_quotes(const char *word, const char *plain) {
    const char *next = word;
    while (*next && (strchr(plain, *next) || (unsigned char)*next > 0x7f))
        next++;
    return !*word || *next || !is_printable(word);
}

static void print_word(FILE *file, const char *word) {
    static const char PLAIN[] =
        "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-+=.,:/@%";
    if (strncmp(word, PRINTED_WORK "/", sizeof PRINTED_WORK) == 0) {
        fputs("\"$work/", file);
        word += sizeof PRINTED_WORK;
        size_t plain = strspn(word, PLAIN);
        fprintf(file, "%.*s\"", (int)plain, word);
        word += plain;
        if (!*word)
            return;
    }
    if (!needs_quotes(word, PLAIN)) {
        fputs(word, file);
    } else if (is_printable(word) && !strchr(word, '\'')) {
        fprintf(file, "'%s'", word);
    } else {
        fputs("$'", file);
        for (const unsigned char *next = (const unsigned char *)word; *next; next++)
            if (*next < ' ' || *next > '~')
                fprintf(file, "\\x%02x", *next);
            else
                fprintf(file, "%s%c", strchr("'\\", *next) ? "\\" : "", *next);
        fputc('\'', file);
    }
}

void words_print(FILE *file, Words words) {
    for (int i = 0; i < words.count; i++) {
        fputs(i ? " " : "", file);
        print_word(file, words.at[i]);
    }
}

void pipeline_print(FILE *file, const Pipeline *pipeline) {
    for (int i = 0; i < pipeline_length(pipeline); i++) {
        fputs(i ? " |\n    " : "", file);
        words_print(file, pipeline->at[i]);
    }
    fputc('\n', file);
}

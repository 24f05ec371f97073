/* Commands as lists of words, which are either run or printed, so that what is printed is what
 * runs. These routines end the filter when memory runs out. */
#pragma once
#include "common/core/base/pool.h"

#include <stdio.h>

/* Commands are printed with this for their folder, where no file of a user's can be. */
#define PRINTED_WORK "/dev/null/work"

/* A zeroed one is empty. A copy shares its words, so only one of the two may grow. */
typedef struct {
    const char **at; /* ends with NULL */
    int count, room;
} Words;

enum { LONGEST_PIPELINE = 4 };

typedef struct {
    Words at[LONGEST_PIPELINE]; /* up to the first that is empty */
} Pipeline;

/* Words and texts are kept in this pool from here on. NULL is one that is never freed. Gives the
 * pool before it. */
Pool *words_use_pool(Pool *pool);
const char *text_of(const char *format, ...) PRINTF_LIKE(1);
const char *text_of_number(double number);

void words_add_one(Words *words, const char *word);
void words_add_some(Words *words, const char *const *some, size_t count);
/* These two pass over a word that is NULL. */
#define WORDS_ADD(words, ...)                                                                      \
    words_add_some(words, (const char *[]){__VA_ARGS__},                                           \
                   sizeof((const char *[]){__VA_ARGS__}) / sizeof(const char *))
#define WORDS(...)                                                                                 \
    words_of((const char *[]){__VA_ARGS__},                                                        \
             sizeof((const char *[]){__VA_ARGS__}) / sizeof(const char *))
Words words_of(const char *const *some, size_t count);
void words_join(Words *words, Words more);
/* Within those lists: an option with its value, unless that is NULL; and a word on a condition. */
#define VALUED(name, value) (value) ? (name) : NULL, (value)
#define WHEN(condition, word) (condition) ? (word) : NULL

int pipeline_length(const Pipeline *pipeline);
/* As bash would take it, and harmless on a terminal. */
void words_print(FILE *file, Words words);
void pipeline_print(FILE *file, const Pipeline *pipeline);

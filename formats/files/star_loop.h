/* The columns of one loop of a STAR file that is being written, and the row that is being made. */
#pragma once
#include "formats/files/star.h"

/* Those of a table that was read, and our own. */
enum { MOST_WRITTEN_COLUMNS = 2 * MAX_COLUMNS };

/* A zeroed one is empty. A label is without its _rln. A put that fails sets the message, and shows
 * when the row ends. */
typedef struct {
    int count;
    char labels[MOST_WRITTEN_COLUMNS][STAR_WORD];
    size_t starts[MOST_WRITTEN_COLUMNS]; /* of the values in `text`, or 0 for none */
    Buffer text, line;
    size_t used;
    bool has_failed;
} StarLoop;

/* Each replaces what the row had there, unless that is the same number. */
void star_put(StarLoop *loop, const char *label, const char *format, ...) PRINTF_LIKE(3);
/* The columns that Facts keep. NULL is none. */
void star_put_columns(StarLoop *loop, const char *columns);
/* NULL if the row has none. */
const char *star_put_value(const StarLoop *loop, const char *label);
/* Gives the row's values, quoted and with a tab after each, and starts another. NULL is a failure.
 */
char *star_take_row(StarLoop *loop);

void star_write_labels(const StarLoop *loop, const char *block, FILE *file);
/* Writes such a row. A column that it lacks gets a 0, or a factor a 1. With `numbers`, class k
 * becomes numbers[k].
 */
void star_write_row(const StarLoop *loop, char *row, const int *numbers, FILE *file);
void star_loop_free(StarLoop *loop);

/* The quote that a value needs, which may be empty; NULL is a failure. */
const char *star_quote_for(const char *value);

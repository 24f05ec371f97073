/* Reads the rows of a STAR file one by one, in fixed memory. Failure messages give the line. */
#pragma once
#include "formats/files/bytes.h"

enum { MAX_COLUMNS = 256, STAR_WORD = 64, STAR_CHUNK = 1 << 14 };

/* It starts zeroed but for its bytes. */
typedef struct {
    Bytes *bytes;
    char block[STAR_WORD]; /* the name after data_ */
    int64_t table;         /* counts the tables */
    int column_count;
    char labels[MAX_COLUMNS][STAR_WORD];
    const char *values[MAX_COLUMNS]; /* of the row, until the next is read */
    long long line;

    bool in_loop, has_rows, after_return;
    Buffer items;           /* the values of labels outside a loop, each with its closing zero */
    size_t item_bytes;      /* while they wait to become a row */
    char ending[STAR_WORD]; /* the word that ended them, which is still to be taken */
    int64_t offset;
    char chunk[STAR_CHUNK];
    size_t used, filled;
    Buffer text;
} Star;

/* Clears `*more` at the end. Labels with values, outside a loop, make a table of one row. */
MUST_CHECK bool star_next_row(Star *star, bool *more);
/* Reads the next line into `text` as it stands, for a reader that takes no rows. Lines end in LF,
 * CRLF or CR. */
MUST_CHECK bool star_next_line(Star *star, bool *more);
/* In the row; NULL if the table has no such column. The label is without its _rln. */
const char *star_value(const Star *star, const char *label);
/* Leaves `value` as it is if there is no such column. */
MUST_CHECK bool star_number(const Star *star, const char *label, double *value);
/* Goes back to the first row. The bytes must be readable in any order. */
void star_rewind(Star *star);
void star_free(Star *star);

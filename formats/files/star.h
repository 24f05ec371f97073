/* Reads the rows of a STAR file one by one, in fixed memory. Failure messages give the line. */
#pragma once
#include "formats/files/typed_text.h"

#include <limits.h>

/* Our tables say with this comment which folder their names count from. */
#define FOLDER_COMMENT "# Names count from "

enum { MAX_COLUMNS = 256, STAR_WORD = 64 };

/* It starts zeroed but for the bytes of its lines. */
typedef struct {
    TextLines lines;
    char folder[PATH_MAX]; /* by that comment, or empty */
    char block[STAR_WORD]; /* the name after data_ */
    int64_t table;         /* counts the tables */
    int column_count;
    char labels[MAX_COLUMNS][STAR_WORD];
    const char *values[MAX_COLUMNS]; /* of the row, until the next is read */

    bool in_loop, has_rows;
    Buffer items;           /* the values of labels outside a loop, each with its closing zero */
    size_t item_bytes;      /* while they wait to become a row */
    char ending[STAR_WORD]; /* the word that ended them, which is still to be taken */
} Star;

/* Clears `*more` at the end. Labels with values, outside a loop, make a table of one row. */
MUST_CHECK bool star_next_row(Star *star, bool *more);
/* Passes over all before the loop whose first label starts so, whatever its syntax. Clears `*more`
 * if there is none. */
MUST_CHECK bool star_find_loop(Star *star, const char *prefix, bool *more);
/* In the row; NULL if the table has no such column. The label is without its _rln. */
const char *star_value(const Star *star, const char *label);
/* Leaves `value` as it is if there is no such column. */
MUST_CHECK bool star_number(const Star *star, const char *label, double *value);
/* Sets a text of the whole row, in the form that Facts keep. */
MUST_CHECK bool star_pack_row(const Star *star, Buffer *columns);
/* Goes back to the first row. The bytes must be readable in any order. */
void star_rewind(Star *star);
void star_free(Star *star);

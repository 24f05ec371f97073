/* Rows of cells, as CSV files and pickers' lists have them. Failure messages give the line. */
#pragma once
#include "formats/files/typed_text.h"

enum { MAX_CELLS = 256 };

/* It starts zeroed but for the bytes of its lines. */
typedef struct {
    TextLines lines;
    /* Until it is settled, each row chooses its own. A blank stands for any run of blanks. */
    char separator;
    bool is_settled;
    int count; /* up to the last that is not empty */
    char *cells[MAX_CELLS];
} Spreadsheet;

/* It passes over empty rows and, once it is settled, comments. It clears `*more` at the end. */
MUST_CHECK bool spreadsheet_next_row(Spreadsheet *sheet, bool *more);
/* The place of a cell with this name, in either case, or -1. */
int spreadsheet_find(const Spreadsheet *sheet, const char *name);
/* It may have a decimal comma. */
MUST_CHECK bool spreadsheet_number(const Spreadsheet *sheet, int column, double *value);

#include "formats/files/spreadsheet.h"

#include "common/core/base/text.h"

#include <string.h>

#define BLANKS " \t"

static char separator_of(const char *line) {
    for (const char *candidate = ";\t,|"; *candidate; candidate++)
        if (strchr(line, *candidate))
            return *candidate;
    return ' ';
}

/* Takes the quotes of RFC 4180 and the blanks round a cell away, in place. Gives the next cell, or
 * NULL. */
static char *cut_cell(char *cell, char separator) {
    const char *stops = separator == ' ' ? BLANKS : (char[]){separator, '\0'};
    char *next = cell + strspn(cell, separator == '\t' ? " " : BLANKS), *out = cell;
    if (*next == '"')
        for (next++; *next && (*next != '"' || *++next == '"');)
            *out++ = *next++;
    while (*next && !strchr(stops, *next))
        *out++ = *next++;
    next = *next ? next + 1 : NULL;
    while (out > cell && strchr(BLANKS, out[-1]))
        out--;
    *out = '\0';
    return next;
}

bool spreadsheet_next_row(Spreadsheet *sheet, bool *more) {
    for (sheet->count = 0; !sheet->count;) {
        if (!text_lines_next(&sheet->lines, more))
            return false;
        if (!*more)
            return true;
        char *next = sheet->lines.text.data;
        /* NumPy saves a header as a comment. */
        if (next[strspn(next, BLANKS)] == '#' && sheet->is_settled)
            continue;
        next += strspn(next, "#");
        if (!sheet->is_settled)
            sheet->separator = separator_of(next);
        for (int count = 0; next && count < MAX_CELLS; count++) {
            next = cut_cell(sheet->cells[count] = next, sheet->separator);
            sheet->count = *sheet->cells[count] ? count + 1 : sheet->count;
        }
    }
    return true;
}

/* A short cell with plain signs, and no blanks at its ends. */
static char *plain_cell(const char *cell, char plain[64]) {
    snprintf(plain, 64, "%s", strlen(cell) < 64 ? cell : "");
    make_typography_plain(plain);
    for (size_t length = strlen(plain); length && plain[length - 1] == ' ';)
        plain[--length] = '\0';
    return plain + strspn(plain, " ");
}

int spreadsheet_find(const Spreadsheet *sheet, const char *name) {
    char plain[64];
    for (int column = 0; column < sheet->count; column++)
        if (strcasecmp(plain_cell(sheet->cells[column], plain), name) == 0)
            return column;
    return -1;
}

bool spreadsheet_number(const Spreadsheet *sheet, int column, double *value) {
    if (column >= sheet->count)
        return FAIL("line %lld has too few values", sheet->lines.number);
    char plain[64], *text = plain_cell(sheet->cells[column], plain), *comma = strchr(text, ',');
    if (comma && sheet->separator == ',' && strlen(comma) == 4)
        return FAIL("line %lld: the comma in '%s' may mark thousands or decimals; save the numbers "
                    "with a full stop and no grouping",
                    sheet->lines.number, text);
    if (comma)
        *comma = '.';
    return text_to_real(text, value) ||
           FAIL("line %lld: '%.40s' is not a number", sheet->lines.number, sheet->cells[column]);
}

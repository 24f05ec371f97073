#include "formats/files/tuple_file.h"

#include "common/cli/report.h"
#include "common/core/base/text.h"
#include "common/moments/products/wick.h"
#include "formats/files/typed_text.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>

#define BLANKS " \t\f\v\"'()[]"
#define DELIMITERS ",;"

typedef enum { COMMAS_SEPARATE, COMMAS_IN_DOUBT, COMMAS_ARE_DECIMAL } CommaUse;

typedef struct {
    int count;
    double numbers[3 * MAX_TUPLE_ORDER];
    const char *first_word; /* that is not a number */
    bool looks_numeric;     /* some field starts as a number does, so this is no header */
    bool has_gap, has_comma, splits_a_point, has_bracketed_number;
    CommaUse commas;
    bool names_wrong_axis; /* as a header such as "y1, x1" does */
} LineCells;

static bool starts_as_number(const char *word) {
    word += strspn(word, "+-.");
    return isdigit((unsigned char)*word) || strcasecmp(word, "nan") == 0 ||
           strcasecmp(word, "inf") == 0;
}

static int axis_of_word(const char *word) {
    static const char *const names[] = {"col",     "row",     "slice", "column", "line",
                                        "section", "columns", "rows",  "plane",  NULL};
    static const char *const stems[] = {"",    "d",     "u",     "t",     "p",     "lag",    "pos",
                                        "tau", "delta", "shift", "point", "coord", "offset", NULL};
    int found = text_choice(word, names);
    if (found >= 0 || (*word == 'd' && (found = text_choice(word + 1, names)) >= 0))
        return found % 3;
    char rest[64];
    int last = (int)strlen(word) - 1;
    snprintf(rest, sizeof rest, "%.*s", last, word);
    if (word[last] >= 'x' && text_choice(rest, stems) >= 0)
        return word[last] - 'x';
    return *word >= 'x' && text_choice(word + 1, stems) >= 0 ? *word - 'x' : -1;
}

/* The axis of a column name such as x, Y2, dz, lag_y or row, or -1. */
static int axis_named(const char *name) {
    while (*name) {
        char word[64];
        size_t length = 0;
        for (; isalpha((unsigned char)*name); name++)
            word[length++] = (char)tolower((unsigned char)*name);
        word[length] = '\0';
        if (length && axis_of_word(word) >= 0)
            return axis_of_word(word);
        name += *name != '\0';
    }
    return -1;
}

/* "0,5 1,5" is two points to some and one point to others. Tabs and quotes come from spreadsheets,
 * where a cell is a number. */
static CommaUse comma_use(const char *line, int dim) {
    int cells = 0, pairs = 0;
    bool is_quoted = strpbrk(line, "\"'");
    if (strpbrk(line, ".(["))
        return COMMAS_SEPARATE;
    for (const char *cell = line, *end; *cell; cell = end + (*end != '\0')) {
        end = cell + strcspn(cell, BLANKS ";");
        int commas = 0, joints = 0;
        for (const char *next = cell; next < end; next++) {
            commas += *next == ',';
            joints += *next == ',' && next > cell && isdigit((unsigned char)next[-1]) &&
                      isdigit((unsigned char)next[1]);
        }
        if (commas == end - cell && (is_quoted || commas == 0))
            continue;
        if (commas > 1 || joints < commas)
            return COMMAS_SEPARATE;
        cells++;
        pairs += joints;
    }
    if (pairs == 0 || cells < 2)
        return COMMAS_SEPARATE;
    return is_quoted || strchr(line, '\t') || pairs < cells || dim == 3 ? COMMAS_ARE_DECIMAL
                                                                        : COMMAS_IN_DOUBT;
}

/* A spreadsheet's error cell and a percentage only look like comments. */
static void cut_comment(char *line) {
    static const char *const errors[] = {"#N/A",   "#DIV/0!", "#VALUE!", "#REF!",
                                         "#NAME?", "#NUM!",   "#NULL!"};
    char *mark = line + strcspn(line, "#%");
    for (size_t i = 0; i < sizeof errors / sizeof *errors; i++)
        if (strncmp(mark, errors[i], strlen(errors[i])) == 0)
            return;
    if (*mark != '%' || mark == line || !isdigit((unsigned char)mark[-1]))
        *mark = '\0';
}

/* Empty cells at the end of a line are what a spreadsheet leaves; others are gaps. */
static LineCells split_line(char *line, int dim) {
    LineCells cells = {.has_comma = strchr(line, ','), .commas = comma_use(line, dim)};
    int delimiters = 1, named_axes = 0;
    for (char *next = line; *next;) {
        if (strchr(BLANKS DELIMITERS, *next)) {
            delimiters += strchr(DELIMITERS, *next) != NULL;
            cells.splits_a_point |= *next == ';' && cells.count % dim != 0;
            next++;
            continue;
        }
        cells.has_gap |= delimiters > 1;
        delimiters = 0;
        size_t length = strcspn(next, BLANKS DELIMITERS);
        char word[64];
        double number;
        snprintf(word, sizeof word, "%.*s", (int)length, next);
        cells.looks_numeric |= starts_as_number(word) || *word == '#';
        cells.names_wrong_axis |= axis_named(word) >= 0 && axis_named(word) != named_axes++ % dim;
        cells.has_bracketed_number |= next > line && next[-1] == '(' && next[length] == ')';

        if (length >= sizeof word || !text_to_real(word, &number))
            cells.first_word = cells.first_word ? cells.first_word : next;
        else if (cells.count++ < 3 * MAX_TUPLE_ORDER)
            cells.numbers[cells.count - 1] = number;
        next += length;
    }
    return cells;
}

static bool make_tuple(const LineCells *cells, const Setup *setup, Tuple *tuple) {
    int dim = setup->dim;
    if (cells->first_word)
        return FAIL("'%.*s' is not a number",
                    min_int(40, (int)strcspn(cells->first_word, BLANKS DELIMITERS)),
                    cells->first_word);
    if (cells->has_bracketed_number)
        return FAIL("a number stands alone in brackets; write a negative one with a minus sign");
    if (cells->has_gap)
        return FAIL("a field is empty");
    if (cells->has_comma && cells->splits_a_point)
        return FAIL(
            "commas and semicolons are mixed within a point; write decimals with a full stop");
    if (cells->commas == COMMAS_ARE_DECIMAL)
        return FAIL("it seems to have decimal commas; write decimals with a full stop, or put each "
                    "point in brackets");
    if (cells->count % dim)
        return FAIL("%d numbers do not make points of %d coordinates", cells->count, dim);
    if (cells->count > dim * MAX_TUPLE_ORDER)
        return FAIL("%d points are more than the highest order, %d", cells->count / dim,
                    MAX_TUPLE_ORDER);
    *tuple = (Tuple){.order = cells->count / dim};
    for (int i = 0; i < cells->count; i++)
        tuple->point[i / dim][i % dim] = cells->numbers[i] + 0.0; /* -0 becomes 0 */
    return tuple_check(setup, tuple);
}

static bool parse_lines(const char *path, char *text, Pool *pool, Setup *setup) {
    int lines = 1;
    for (const char *next = text; *next; next++)
        lines += *next == '\n';
    Tuple *tuples = POOL_NEW(pool, Tuple, min_int(lines, MAX_TUPLES));
    if (!tuples)
        return false;
    setup->tuples = tuples;
    setup->tuple_count = 0;
    bool seen_header = false, has_warned = false;
    for (int number = 1; text; number++) {
        char *line = strsep(&text, "\n");
        make_typography_plain(line);
        cut_comment(line);
        if (number == 1 && strncmp(line, "sep=", 4) == 0) /* a hint for Excel */
            continue;
        LineCells cells = split_line(line, setup->dim);
        if (!cells.count && !cells.first_word)
            continue;
        if (!seen_header && !setup->tuple_count && !cells.looks_numeric) {
            if (cells.names_wrong_axis)
                return FAIL("line %d: the columns must be %s of each point in turn", number,
                            setup->dim == 2 ? "x and y" : "x, y and z");
            seen_header = true;
            continue;
        }
        if (setup->tuple_count == MAX_TUPLES)
            return FAIL("line %d: there are more than %d tuples", number, MAX_TUPLES);
        if (cells.commas == COMMAS_IN_DOUBT && setup->statistic == STATISTIC_POINTS && !has_warned)
            warning("%s: line %d: each comma is read as the one between x and y; write decimals "
                    "with a full stop, or put each point in brackets",
                    path, number);
        has_warned |= cells.commas == COMMAS_IN_DOUBT;
        if (!make_tuple(&cells, setup, &tuples[setup->tuple_count++]))
            return FAIL("line %d: %s", number, failure_message());
    }
    return setup->tuple_count > 0 || FAIL("it lists no tuples");
}

bool tuple_file_load(const char *path, Pool *pool, Setup *setup) {
    char *text;
    return (typed_text_load(path, pool, &text) && parse_lines(path, text, pool, setup)) ||
           FAIL_IN(path);
}

#include "formats/reports/pose_reader.h"

#include "common/core/base/limits.h"
#include "formats/files/spreadsheet.h"

/* A title and its notes have no more rows than this. */
enum { MOST_ROWS_ABOVE = 20 };

enum { ITEM, X, Y, Z, FIRST, SECOND, THIRD, ANGLE, PROBABILITY, CLASS, COLUMNS };

static const char *const NAMES[COLUMNS] = {"item",   "x",     "y",     "z",           "first",
                                           "second", "third", "angle", "probability", "class"};

/* Released lists have no column for the class. */
static bool suits(const int places[COLUMNS], int dim) {
    bool has_three = places[FIRST] >= 0 && places[SECOND] >= 0 && places[THIRD] >= 0;
    return places[X] >= 0 && places[Y] >= 0 && places[PROBABILITY] >= 0 &&
           (places[Z] >= 0 ? has_three && dim == 3 : has_three || (places[ANGLE] >= 0 && dim == 2));
}

static bool read_header(Spreadsheet *sheet, int dim, int places[COLUMNS]) {
    bool more = true;
    for (int row = 0; more && row < MOST_ROWS_ABOVE && !sheet->is_settled; row++) {
        if (!spreadsheet_next_row(sheet, &more))
            return false;
        for (int column = 0; column < COLUMNS; column++)
            places[column] = spreadsheet_find(sheet, NAMES[column]);
        sheet->is_settled = places[ITEM] >= 0 && suits(places, dim);
    }
    return sheet->is_settled || FAIL("it is not a CSV list of %d-D poses from accum-aligned", dim);
}

static bool is_count(double value, double most) {
    return value >= 0 && value <= most && value == floor(value);
}

static bool take_row(const Spreadsheet *sheet, const int places[COLUMNS], int width, PoseSink *take,
                     void *context) {
    double values[COLUMNS] = {[CLASS] = 1};
    for (int column = 0; column < COLUMNS; column++)
        if (places[column] >= 0 && !spreadsheet_number(sheet, places[column], &values[column]))
            return false;
    if (sheet->count > width || !is_count(values[ITEM], MAX_COUNT) ||
        !is_count(values[CLASS], MAX_CLASS))
        return FAIL("line %lld is not a pose", sheet->lines.number);
    double angles[3] = {values[FIRST], values[SECOND], values[places[THIRD] >= 0 ? THIRD : ANGLE]};
    Copy copy = {{rotation_from_angles(angles), {values[X], values[Y], values[Z]}},
                 values[PROBABILITY],
                 .class_index = (int)values[CLASS] - 1};
    return take(context, (int64_t)values[ITEM], &copy);
}

bool pose_list_read(const char *path, int dim, PoseSink *take, void *context) {
    Bytes bytes;
    Spreadsheet sheet = {.lines.bytes = &bytes};
    int places[COLUMNS];
    bool more = true, ok = bytes_open(&bytes, path) && read_header(&sheet, dim, places);
    /* Lists that were joined repeat their header. */
    for (int width = sheet.count; ok && (ok = spreadsheet_next_row(&sheet, &more)) && more;)
        ok = spreadsheet_find(&sheet, NAMES[ITEM]) == places[ITEM] ||
             take_row(&sheet, places, width, take, context);
    buffer_free(&sheet.lines.text);
    bytes_close(&bytes);
    return ok || FAIL_IN(path);
}

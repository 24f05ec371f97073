#include "formats/files/pick_files.h"

#include "common/core/base/text.h"
#include "formats/files/spreadsheet.h"
#include "formats/files/star.h"
#include "formats/files/translation.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#define PLACE "_rlnCoordinateX\n_rlnCoordinateY\n"
#define DEPTH "_rlnCoordinateZ\n"
#define SCORE "_rlnAutopickFigureOfMerit\n"

/* The middle of a box is the pixel at half its side. */
static double middle_of(double corner, double side) {
    return corner + floor(side / 2);
}

/* A row has the corner with the lowest x and y, and then the width and the height. */
static bool translate_box(Bytes *bytes) {
    Spreadsheet sheet = {.lines.bytes = bytes, .separator = ' ', .is_settled = true};
    Translation translation;
    if (!translation_open(&translation, PLACE))
        return false;
    bool more, ok;
    while ((ok = spreadsheet_next_row(&sheet, &more)) && more) {
        double box[4] = {0};
        for (int column = 0; column < 4 && ok; column++)
            ok = spreadsheet_number(&sheet, column, &box[column]);
        if (!ok)
            break;
        fprintf(translation_start_row(&translation, sheet.lines.number), "%.10g %.10g",
                middle_of(box[0], box[2]), middle_of(box[1], box[3]));
    }
    buffer_free(&sheet.lines.text);
    return translation_close(&translation, ok || FAIL_IN("as EMAN's boxes round picks"), bytes);
}

static bool has_number(const Star *star, const char *label, double *value) {
    const char *text = star_value(star, label);
    return text && text_to_real(text, value);
}

/* Its x and y are a corner too, but z is the middle. What is unknown reads <NA>. */
static bool translate_cbox_row(const Star *star, Translation *translation) {
    double x, y, z = 0, width, height, score = 0;
    if (!has_number(star, "_CoordinateX", &x) || !has_number(star, "_CoordinateY", &y) ||
        !has_number(star, "_Width", &width) || !has_number(star, "_Height", &height))
        return FAIL("line %lld: the box lacks its corner or its size", star->lines.number);
    bool has_depth = has_number(star, "_CoordinateZ", &z),
         has_score = has_number(star, "_Confidence", &score);
    fprintf(translation_start_row(translation, star->lines.number), "%.10g %.10g %.10g %.10g",
            middle_of(x, width), middle_of(y, height), has_depth ? z : 0, has_score ? score : 0);
    return true;
}

static bool translate_cbox(Bytes *bytes) {
    Pool pool = {0};
    Star *star = POOL_NEW(&pool, Star, 1);
    Translation translation;
    bool more, ok = star && translation_open(&translation, PLACE DEPTH SCORE);
    if (ok) {
        star->lines.bytes = bytes;
        while (ok && (ok = star_next_row(star, &more)) && more)
            ok = !star_value(star, "_CoordinateX") || translate_cbox_row(star, &translation);
        star_free(star);
        ok = translation_close(&translation, ok, bytes);
    }
    pool_free(&pool);
    return ok;
}

enum { IMAGE, X, Y, Z, TOPAZ_SCORE, TOPAZ_COLUMNS };

static bool translate_topaz_rows(Spreadsheet *sheet, const int places[TOPAZ_COLUMNS],
                                 Translation *translation) {
    for (bool more; spreadsheet_next_row(sheet, &more);) {
        if (!more)
            return true;
        /* Tables that were joined repeat their header. */
        if (spreadsheet_find(sheet, "x_coord") == places[X])
            continue;
        FILE *file = translation_start_row(translation, sheet->lines.number);
        if (places[IMAGE] >= 0 &&
            !translation_put_name(translation, 0,
                                  places[IMAGE] < sheet->count ? sheet->cells[places[IMAGE]] : ""))
            return false;
        for (int column = X; column < TOPAZ_COLUMNS; column++) {
            double value;
            if (places[column] >= 0 && !spreadsheet_number(sheet, places[column], &value))
                return false;
            if (places[column] >= 0)
                fprintf(file, "%.10g ", value);
        }
    }
    return false;
}

static bool translate_topaz(Bytes *bytes) {
    static const char *const NAMES[] = {"image_name", "x_coord", "y_coord", "z_coord", "score"};
    Spreadsheet sheet = {.lines.bytes = bytes};
    int places[TOPAZ_COLUMNS] = {0};
    bool more = true, ok = true;
    while (more && !sheet.is_settled && (ok = spreadsheet_next_row(&sheet, &more))) {
        for (int column = 0; column < TOPAZ_COLUMNS; column++)
            places[column] = spreadsheet_find(&sheet, NAMES[column]);
        sheet.is_settled = places[X] >= 0 && places[Y] >= 0;
    }
    char labels[256];
    snprintf(labels, sizeof labels, "%s" PLACE "%s%s",
             places[IMAGE] >= 0 ? "_rlnMicrographName\n" : "", places[Z] >= 0 ? DEPTH : "",
             places[TOPAZ_SCORE] >= 0 ? SCORE : "");
    Translation translation;
    ok = ok &&
         (sheet.is_settled || FAIL("it lacks the columns x_coord and y_coord of Topaz's picks")) &&
         translation_open(&translation, labels) &&
         translation_close(&translation, translate_topaz_rows(&sheet, places, &translation), bytes);
    buffer_free(&sheet.lines.text);
    return ok;
}

/* Its first row starts with four numbers, of which the last two are one size. */
static bool looks_like_boxes(const char *start) {
    double numbers[4];
    char *end;
    for (int i = 0; i < 4; i++, start = end) {
        numbers[i] = strtod(start, &end);
        if (end == start || (i < 3 && *end != ' ' && *end != '\t'))
            return false;
    }
    return numbers[2] > 0 && numbers[2] == numbers[3];
}

Translator *translator_of_picks(const char *name, const char *start) {
    if (strstr(start, "_cbox_format_version") || strstr(start, "data_cryolo"))
        return translate_cbox;
    if (strstr(start, "data_") && strstr(start, "_rln"))
        return NULL;
    if (strcasestr(start, "x_coord") && strcasestr(start, "y_coord"))
        return translate_topaz;
    return text_ends_with(name, ".box") || text_ends_with(name, ".cbox") || looks_like_boxes(start)
               ? translate_box
               : NULL;
}

#include "formats/reports/print.h"

#include "common/core/base/text.h"

enum { LONGEST_TEXT = 8192 };

static void print_scalar(FILE *file, const json_t *value, int digits) {
    char escaped[LONGEST_TEXT];
    if (json_is_string(value)) {
        text_escape(json_string_value(value), escaped, sizeof escaped);
        fputs(escaped, file);
    } else if (json_is_integer(value)) {
        fprintf(file, "%" JSON_INTEGER_FORMAT, json_integer_value(value));
    } else if (json_is_real(value)) {
        fprintf(file, "%.*g", digits, json_real_value(value));
    } else if (json_is_array(value)) {
        json_dumpf(value, file, JSON_COMPACT);
    } else {
        fputs(json_is_null(value) ? "unknown" : json_is_true(value) ? "yes" : "no", file);
    }
}

static void print_line(FILE *file, const char *key, const json_t *value) {
    fprintf(file, "%s ", key);
    if (!json_is_array(value))
        print_scalar(file, value, 6);
    for (size_t i = 0; i < json_array_size(value); i++) {
        const json_t *item = json_array_get(value, i);
        fputs(i == 0 ? "" : json_is_string(item) ? " | " : " ", file);
        print_scalar(file, item, 3);
    }
    fputc('\n', file);
}

bool print_report(Output *output, json_t *report, PrintStyle style) {
    const char *key, *separator = "";
    json_t *value;
    if (!report)
        return FAIL("out of memory for the report");
    if (style == PRINT_JSON)
        json_dumpf(report, output->file, JSON_ENSURE_ASCII | JSON_REAL_PRECISION(12));
    json_object_foreach (report, key, value) {
        if (style == PRINT_LINES)
            print_line(output->file, key, value);
        if (style == PRINT_BRIEF && !json_is_array(value)) {
            fprintf(output->file, "%s%s ", separator, key);
            print_scalar(output->file, value, 4);
            separator = "  ";
        }
    }
    if (style != PRINT_LINES)
        fputc('\n', output->file);
    json_decref(report);
    return output_flush(output);
}

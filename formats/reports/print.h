/* Reports are JSON objects, printed as JSON or as plain text. */
#pragma once
#include "formats/files/output.h"

#include <jansson.h>

typedef enum {
    PRINT_JSON,  /* one line */
    PRINT_LINES, /* a line for each key */
    PRINT_BRIEF, /* one line, without the lists */
} PrintStyle;

/* Takes over the report, and flushes. */
MUST_CHECK bool print_report(Output *output, json_t *report, PrintStyle style);

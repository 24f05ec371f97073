/* A column of paragraphs and figures, written as one SVG picture or as one HTML page. */
#pragma once
#include "formats/files/output.h"
#include "formats/page/svg.h"

enum { DOCUMENT_WIDTH = 1040 };

typedef enum { TEXT_TITLE, TEXT_LEAD, TEXT_WARNING, TEXT_HEADING, TEXT_BODY, TEXT_CODE } TextKind;

typedef struct {
    int count;
    const char **at;
} Lines;

typedef struct {
    bool is_html;
    Output output, body; /* SVG starts with its height, so the body waits in a scratch file */
    double height;
    int refresh; /* in seconds, after which a browser loads HTML again; or 0 */
    char title[MESSAGE_SIZE];
} Document;

/* A name that ends in .html or .htm gets HTML. */
MUST_CHECK bool document_open(Document *document, const char *path);
MUST_CHECK bool document_close(Document *document);

void document_text(Document *document, TextKind kind, const char *format, ...) PRINTF_LIKE(3);
/* Lines of any length. Past the first `shown`, HTML folds them away and SVG only counts them. */
void document_lines(Document *document, TextKind kind, Lines lines, int shown);
/* Between these two, draw SVG into the file that is given, from (0, 0) to (DOCUMENT_WIDTH, height).
 */
FILE *document_start_figure(Document *document, double height);
void document_end_figure(Document *document);

/* Any other name gets SVG. */
bool names_html(const char *path);

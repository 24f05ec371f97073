#include "formats/page/document.h"

#include "common/core/base/text.h"

#include <stdarg.h>
#include <string.h>

enum { MARGIN = 32, FIGURE_GAP = 10 };
/* SVG leaves out the middle of a paragraph with more rows, such as a command with many files. */
enum { MOST_ROWS = 8 };
#define ROW_SPACING 1.4
/* In font sizes: a character of the widest common fonts, on average and in monospace. */
#define SANS_WIDTH 0.54
#define MONOSPACE_WIDTH 0.61

static const struct {
    const char *element, *name, *colour;
    int size, space_above;
    bool is_bold;
} STYLES[] = {[TEXT_TITLE] = {"h1", "title", "#111", 32, 0, true},
              [TEXT_LEAD] = {"p", "lead", "#222", 17, 6, false},
              [TEXT_WARNING] = {"p", "warning", "#b3261e", 16, 6, false},
              [TEXT_HEADING] = {"h2", "heading", "#111", 20, 30, true},
              [TEXT_BODY] = {"p", "body", "#444", 14, 4, false},
              [TEXT_CODE] = {"p", "code", "#333", 12, 3, false}};

bool document_open(Document *document, const char *path) {
    *document = (Document){names_html(path), .height = MARGIN};
    return output_open(&document->output, path, OUTPUT_TEXT) &&
           output_open_scratch(&document->body);
}

/* A row ends at a space, unless one word fills it. */
static size_t row_length(const char *text, size_t length, size_t columns) {
    const char *space = length > columns ? memrchr(text, ' ', columns + 1) : NULL;
    return space && space > text ? (size_t)(space - text) + 1
                                 : whole_characters(text, length, columns);
}

static void write_row(Document *document, TextKind kind, const char *text, size_t length) {
    FILE *file = document->body.file;
    fprintf(file, "<text x=\"%d\" y=\"%g\" font-size=\"%d\" fill=\"%s\"%s%s>", MARGIN,
            document->height + STYLES[kind].size, STYLES[kind].size, STYLES[kind].colour,
            STYLES[kind].is_bold ? " font-weight=\"bold\"" : "",
            kind == TEXT_CODE ? " font-family=\"monospace\" xml:space=\"preserve\"" : "");
    svg_escape(file, text, length);
    fputs("</text>\n", file);
    document->height += ROW_SPACING * STYLES[kind].size;
}

static void write_wrapped(Document *document, TextKind kind, const char *text) {
    size_t columns =
               (size_t)(DOCUMENT_WIDTH /
                        (STYLES[kind].size * (kind == TEXT_CODE ? MONOSPACE_WIDTH : SANS_WIDTH))),
           length = strlen(text), rows = 0, row = 0;
    for (size_t done = 0; done < length; rows++)
        done += row_length(text + done, length - done, columns);
    document->height += STYLES[kind].space_above;
    for (size_t done = 0, part; done < length; done += part, row++) {
        part = row_length(text + done, length - done, columns);
        if (rows <= MOST_ROWS || row < MOST_ROWS / 2 || row + 2 >= rows) {
            write_row(document, kind, text + done, part);
        } else if (row == MOST_ROWS / 2) {
            char gap[64];
            write_row(document, kind, gap,
                      (size_t)snprintf(gap, sizeof gap, "[%zu rows are left out]", rows - 2 - row));
        }
    }
}

static void write_paragraph(Document *document, TextKind kind, const char *text) {
    if (!document->is_html) {
        write_wrapped(document, kind, text);
        return;
    }
    FILE *file = document->body.file;
    fprintf(file, "<%s class=\"%s\">", STYLES[kind].element, STYLES[kind].name);
    svg_escape(file, text, strlen(text));
    fprintf(file, "</%s>\n", STYLES[kind].element);
}

void document_text(Document *document, TextKind kind, const char *format, ...) {
    char text[MESSAGE_SIZE];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    if (kind == TEXT_TITLE)
        memcpy(document->title, text, sizeof text);
    write_paragraph(document, kind, text);
}

void document_lines(Document *document, TextKind kind, Lines lines, int shown) {
    for (int i = 0; i < min_int(shown, lines.count); i++)
        write_paragraph(document, kind, lines.at[i]);
    if (lines.count <= shown)
        return;
    if (!document->is_html) {
        document_text(document, kind, "[and %d more, which a report in HTML lists]",
                      lines.count - shown);
        return;
    }
    fprintf(document->body.file, "<details><summary>%d more</summary>\n", lines.count - shown);
    for (int i = shown; i < lines.count; i++)
        write_paragraph(document, kind, lines.at[i]);
    fputs("</details>\n", document->body.file);
}

FILE *document_start_figure(Document *document, double height) {
    FILE *file = document->body.file;
    if (document->is_html)
        fprintf(file, "<svg viewBox=\"0 0 %d %g\">\n", DOCUMENT_WIDTH, height);
    else
        fprintf(file, "<g transform=\"translate(%d %g)\">\n", MARGIN,
                document->height + FIGURE_GAP);
    document->height += height + FIGURE_GAP;
    return file;
}

void document_end_figure(Document *document) {
    fputs(document->is_html ? "</svg>\n" : "</g>\n", document->body.file);
}

/* The policy keeps a browser from fetching or running anything. */
static void write_html_head(FILE *file) {
    fprintf(file,
            "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n"
            "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n"
            "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; img-src "
            "data:; style-src 'unsafe-inline'\">\n"
            "<style>\nbody{max-width:%dpx;margin:%dpx auto;padding:0 "
            "16px;background:white;font-family:sans-serif;line-height:%g;overflow-wrap:anywhere}\n"
            "svg{display:block;width:100%%;margin-top:%dpx;break-inside:avoid}\nsummary{cursor:"
            "pointer;margin-top:6px}\n"
            ".warning{background:#fdf1f0;border-left:4px solid;padding:6px 10px}\n"
            ".code{font-family:monospace;white-space:pre-wrap;max-height:14em;overflow:auto}\n",
            DOCUMENT_WIDTH, MARGIN, ROW_SPACING, FIGURE_GAP);
    for (size_t kind = 0; kind < sizeof STYLES / sizeof *STYLES; kind++)
        fprintf(file, ".%s{font-size:%dpx;color:%s;margin:%dpx 0 0}\n", STYLES[kind].name,
                STYLES[kind].size, STYLES[kind].colour, STYLES[kind].space_above);
    fputs("</style>\n", file);
}

bool document_close(Document *document) {
    FILE *file = document->output.file;
    if (document->is_html)
        write_html_head(file);
    else
        fprintf(file,
                "<svg xmlns=\"http://www.w3.org/2000/svg\" "
                "xmlns:xlink=\"http://www.w3.org/1999/xlink\" "
                "width=\"%d\" height=\"%.0f\" font-family=\"sans-serif\">\n",
                DOCUMENT_WIDTH + 2 * MARGIN, document->height + MARGIN);
    if (document->is_html && document->refresh)
        fprintf(file, "<meta http-equiv=\"refresh\" content=\"%d\">\n", document->refresh);
    fputs("<title>", file);
    svg_escape(file, document->title, strlen(document->title));
    fputs(document->is_html ? "</title>\n</head>\n<body>\n"
                            : "</title>\n<rect width=\"100%\" height=\"100%\" fill=\"white\"/>\n",
          file);
    fputs(document->is_html ? "</body>\n</html>\n" : "</svg>\n", document->body.file);
    return output_append_scratch(&document->output, &document->body) &&
           output_close(&document->output);
}

bool names_html(const char *path) {
    return text_ends_with(path, ".html") || text_ends_with(path, ".htm");
}

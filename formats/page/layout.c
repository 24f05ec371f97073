#include "formats/page/layout.h"

#include "formats/page/results.h"
#include "formats/page/verdict.h"

enum { SHOWN_LINES = 30 };

static void write_list(Document *document, const char *heading, Lines lines) {
    if (lines.count)
        document_text(document, TEXT_HEADING, "%s", heading);
    document_lines(document, TEXT_CODE, lines, SHOWN_LINES);
}

bool page_write(const Page *page, const char *path) {
    Document document;
    if (!document_open(&document, path))
        return false;
    document.refresh = page->refresh;
    write_verdict(page, &document);
    if (page->setup &&
        (!draw_results(page, &document) || !excerpts_draw(&page->excerpts, &document)))
        return false;
    tracks_draw(&page->tracks, &document);
    timeline_draw(&page->timeline, !page->setup || page->setup->pixel_size > 0, &document);
    write_list(&document, "Micrographs that were left out", page->messages.left_out);
    write_list(&document, "Notes of the run", page->messages.notes);
    document_text(&document, TEXT_HEADING, "Made by Orbitpipe " ORBITPIPE_VERSION);
    document_lines(&document, TEXT_CODE, page->commands, SHOWN_LINES);
    return document_close(&document);
}

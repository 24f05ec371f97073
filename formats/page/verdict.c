#include "formats/page/verdict.h"

#include "common/core/base/text.h"
#include "common/data/doubt.h"

#include <string.h>

enum { SHOWN_WARNINGS = 10 };

Phrase period_phrase(const Setup *setup, double pixels) {
    Phrase phrase;
    bool is_known = setup->pixel_size > 0;
    double period = pixels * (is_known ? setup->pixel_size : 1);
    snprintf(phrase.text, sizeof phrase.text, period >= 1 && period < 1e4 ? "%.1f %s" : "%.2g %s",
             period, is_known ? "\u00c5" : "pixels");
    return phrase;
}

Phrase resolution_phrase(const Setup *setup, const Average *average) {
    return period_phrase(setup, average_resolution(average));
}

Phrase count_phrase(double count) {
    Phrase phrase = {""};
    char digits[24];
    snprintf(digits, sizeof digits, "%.0f", count);
    for (size_t i = 0, length = strlen(digits); i < length; i++)
        text_append(phrase.text, sizeof phrase.text, i && (length - i) % 3 == 0 ? ",%c" : "%c",
                    digits[i]);
    return phrase;
}

static void write_single(const Page *page, Document *document) {
    const Setup *setup = page->setup;
    const Average *average = page->averages;
    double resolution = average_resolution(average);
    const char *curve = setup->dim == 3 ? "FSC" : "FRC";
    bool is_sound = doubt_of(setup, average) == SOUND;
    document_text(document, TEXT_TITLE, "%s at %s%s",
                  setup->dim == 3 ? (is_sound ? "A map" : "A doubtful map")
                                  : (is_sound ? "An average" : "A doubtful average"),
                  setup->pixel_size > 0 ? "" : "a resolution of ",
                  resolution_phrase(setup, average).text);
    char text[MESSAGE_SIZE] = "";
    if (resolution == average->agreement)
        text_append(text, sizeof text, "That is as far as independent starts agree.");
    else if (resolution == average->cut_off)
        text_append(text, sizeof text, "That is where the input was low-passed.");
    else if (resolution > 2)
        text_append(text, sizeof text,
                    "That is where the %s of two halves of the data falls to 0.143.", curve);
    else
        text_append(
            text, sizeof text,
            "That is the limit of the pixels: the %s of two halves of the data stays above 0.143.",
            curve);
    if (page->sharpened)
        text_append(text, sizeof text, " Within a soft mask it is %s.",
                    resolution_phrase(setup, page->sharpened).text);
    document_text(document, TEXT_LEAD, "%s", text);
}

static void write_classes(const Page *page, Document *document) {
    const Setup *setup = page->setup;
    const Average *best = page->averages;
    double share = 0;
    for (const Average *average = page->averages; average < page->averages + setup->classes;
         average++) {
        bool is_sound = doubt_of(setup, average) == SOUND,
             was_sound = doubt_of(setup, best) == SOUND;
        if (is_sound > was_sound ||
            (is_sound == was_sound && average_resolution(average) < average_resolution(best)))
            best = average;
        share += average->share;
    }
    document_text(document, TEXT_TITLE, "%d %s%s, the best at %s", setup->classes,
                  doubt_of(setup, best) == SOUND ? "" : "doubtful ",
                  setup->dim == 3 ? "maps" : "classes", resolution_phrase(setup, best).text);
    document_text(document, TEXT_LEAD, "They hold %.1f%% of the items. Any others are junk.",
                  100 * share);
}

static void write_source(const Page *page, Document *document) {
    const Setup *setup = page->setup;
    double copies = 0;
    for (int index = 0; index < class_count(setup); index++)
        copies += page->averages[index].copies;
    char text[MESSAGE_SIZE] = "";
    text_append(text, sizeof text, "The result is from %s copies", count_phrase(copies).text);
    if (page->excerpts.are_fields && page->listed_items && !page->has_other_classes)
        text_append(text, sizeof text, " in %s %s%s", count_phrase((double)page->listed_items).text,
                    setup->dim == 3 && !*setup->symmetry ? "tomogram" : "micrograph",
                    page->listed_items > 1 ? "s" : "");
    if (setup->pixel_size > 0)
        text_append(text, sizeof text, ", at %.4g \u00c5 a pixel", setup->pixel_size);
    if (page->symmetry.order > 1)
        text_append(text, sizeof text, ", with the symmetry %s imposed", setup->symmetry);
    document_text(document, TEXT_LEAD, "%s.%s%s", text,
                  setup->pixel_size == 1
                      ? " Files often say 1 \u00c5 where the size is unknown, so check it."
                  : setup->pixel_size > 0 ? ""
                                          : " The size of a pixel is unknown.",
                  *setup->symmetry ? " A map from projections may be the mirror image of the "
                                     "molecule, unless a note below says that its hand is right."
                                   : "");
}

void write_verdict(const Page *page, Document *document) {
    const Setup *setup = page->setup;
    const Messages *messages = &page->messages;
    if (setup) {
        (setup->classes ? write_classes : write_single)(page, document);
        write_source(page, document);
    } else {
        document_text(document, TEXT_TITLE, "No result%s", page->refresh ? " yet" : "");
    }
    if (page->refresh)
        document_text(document, TEXT_LEAD, "The run was still going on when this page was drawn.");
    document_lines(document, TEXT_WARNING, messages->warnings, SHOWN_WARNINGS);
    int doubts = 0;
    for (int index = 0; setup && index < class_count(setup) && !messages->warnings.count; index++) {
        Doubt doubt = doubt_of(setup, &page->averages[index]);
        if (doubt != SOUND && setup->classes)
            document_text(document, TEXT_WARNING, "Warning: class %d: %s", class_number(index),
                          doubt_text(doubt));
        else if (doubt != SOUND)
            document_text(document, TEXT_WARNING, "Warning: %s", doubt_text(doubt));
        doubts += doubt != SOUND;
    }
    int left_out = messages->left_out.count;
    if (left_out)
        document_text(document, TEXT_WARNING, "Warning: %s %s left out, as listed below",
                      count_phrase(left_out).text,
                      left_out > 1 ? "micrographs were" : "micrograph was");
    if (page->has_messages && doubts + left_out + messages->warnings.count == 0)
        document_text(document, TEXT_LEAD, "There were no warnings.");
}

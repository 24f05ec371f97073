/* The first words of the page: what was found, how far it goes, and what speaks against it. */
#pragma once
#include "common/data/average.h"
#include "formats/page/page.h"

typedef struct {
    char text[48];
} Phrase;

/* In angstroms where they are known, and otherwise in pixels. */
Phrase period_phrase(const Setup *setup, double pixels);
Phrase resolution_phrase(const Setup *setup, const Average *average);
/* Rounded, with commas between the thousands. */
Phrase count_phrase(double count);

void write_verdict(const Page *page, Document *document);

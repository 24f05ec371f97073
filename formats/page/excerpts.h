/* The little of the data that the page shows: a few patches, or a corner of a field and its
 * spectrum. */
#pragma once
#include "common/core/setup/setup.h"
#include "common/data/copy.h"
#include "common/defocus/periodogram.h"
#include "formats/page/document.h"

enum { MOST_EXCERPTS = 9 };

/* Part of an observation, as an image; a volume is summed along z. */
typedef struct {
    int64_t item;
    Box box; /* within the item */
    Grid image;
    Copies copies;
} Excerpt;

/* It starts zeroed but for the radius of a copy. */
typedef struct {
    double radius, pixel_size;
    bool are_fields;
    int count;
    Excerpt at[MOST_EXCERPTS];
    Periodogram periodogram; /* of the first field, if it has a CTF and room for rings */
    Ctf ctf;
    Spectrum colouring;
    char name[MESSAGE_SIZE / 2]; /* of that field, or empty */
    Pool pool;
} Excerpts;

/* Takes what there is room for. */
MUST_CHECK bool excerpts_add(Excerpts *excerpts, const Setup *setup, const Patches *patch);
/* A copy is marked if it lies in an excerpt, and junk is not. */
MUST_CHECK bool excerpts_mark(Excerpts *excerpts, int64_t item, const Copy *copy);
MUST_CHECK bool excerpts_draw(const Excerpts *excerpts, Document *document);
void excerpts_free(Excerpts *excerpts);

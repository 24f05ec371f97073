/* One page about a result, as SVG. */
#pragma once
#include "common/likelihood/model/imaging.h"
#include "common/likelihood/passes/average.h"
#include "formats/files/output.h"

enum { MAX_VIEWS = 9 };

/* Part of an observation, as an image; a volume is summed along z. */
typedef struct {
    int64_t item;
    Box box; /* within the item */
    Grid image;
    Copies copies;
} View;

typedef struct {
    const Setup *setup;
    const Average *averages; /* one for each class */
    View views[MAX_VIEWS];
    int view_count;
    char *messages, *commands; /* lines of text; each may be NULL */
    Pool pool;
} Page;

/* Takes what the page has room for. */
MUST_CHECK bool page_add_patches(Page *page, const Setup *setup, const Patches *patches);
/* A copy is marked if it lies in a view, and junk is not. */
MUST_CHECK bool page_add_copy(void *context, int64_t item, const Copy *copy);
MUST_CHECK bool page_write(Page *page, const char *path);
void page_free(Page *page);

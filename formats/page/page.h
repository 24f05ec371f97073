/* All that a page shows, and how it is gathered from a run's files. */
#pragma once
#include "common/data/average.h"
#include "common/pictures/view_averages.h"
#include "formats/page/excerpts.h"
#include "formats/page/messages.h"
#include "formats/page/timeline.h"
#include "formats/page/tracks.h"

/* A row of the list of poses. */
typedef struct {
    int64_t item;
    Copy copy;
} ListedCopy;

typedef struct {
    const Setup *setup;                  /* NULL if there is no result */
    const Average *averages, *sharpened; /* one for each class; the second may be NULL */
    int refresh;                         /* in seconds; 0 for a page that will not change */
    bool has_messages, shows_local_resolution;
    Messages messages;
    Timeline timeline;
    Tracks tracks;
    Lines commands;

    Symmetry symmetry;
    Excerpts excerpts;
    int64_t listed_items, last_item; /* that hold a copy */
    bool has_other_classes; /* than the result has, so that the list's numbers are not its own */
    ViewSpread *spreads;    /* for each class of a map; otherwise NULL */
    ViewAverages *views;    /* likewise, once they have been started */
    Buffer first_rows;
    int row_count, next_row;
    Pool pool;
} Page;

/* The setup and the averages must last. */
MUST_CHECK bool page_init(Page *page, const Setup *setup, const Average *averages);
/* For pose_list_read, after the excerpts have been added. */
MUST_CHECK bool page_add_copy(void *context, int64_t item, const Copy *copy);

/* After the poses, these average the projections that they were listed from, in the same order. */
MUST_CHECK bool page_start_views(Page *page);
MUST_CHECK bool page_add_to_views(Page *page, const Setup *setup, const Patches *patch);
MUST_CHECK bool page_finish_views(Page *page, const Setup *setup);

static inline bool page_wants_projections(const Page *page) {
    return page->next_row < page->row_count;
}

void page_free(Page *page);

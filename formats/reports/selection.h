/* Chosen classes of a stream of observations, of a result, or of a STAR table. */
#pragma once
#include "formats/stream/content.h"

enum { MAX_RANGES = 256 };

/* It starts zeroed. Classes have their numbers here, with 0 for junk. */
typedef struct {
    struct {
        int64_t first, last;
    } ranges[MAX_RANGES];
    int range_count;
    int64_t seen, kept; /* items, classes or rows */
} Selection;

/* From a list such as 1,3,5-8. */
MUST_CHECK bool selection_parse(Selection *selection, const char *list);

/* The classes are those of the CSV list `poses` or, if that is NULL, those that the items bring. */
MUST_CHECK bool select_observations(Selection *selection, Reader *reader, const char *poses,
                                    Writer *writer);
/* Changes the setup and the averages. The kept classes stay in their order. */
MUST_CHECK bool select_averages(Selection *selection, Setup *setup, Average *averages);
/* Copies every line but the rows of other classes. */
MUST_CHECK bool select_rows(Selection *selection, const char *table, Output *output);

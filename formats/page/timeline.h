/* How a collection has gone: its micrographs and its results, against time. */
#pragma once
#include "formats/page/document.h"

#include <jansson.h>

/* The time is in seconds since 1970. A value that is not known is NaN. */
typedef struct {
    double time, value;
} Reading;

typedef struct {
    Buffer readings;
    size_t count;
} Series;

/* It starts zeroed. */
typedef struct {
    Series defoci, copies; /* by the item of the micrograph */
    Series resolutions;
    bool has_copies;
} Timeline;

/* Passes over an event that tells of no micrograph and no result. */
MUST_CHECK bool timeline_add_event(Timeline *timeline, const json_t *event);
/* After the events. */
void timeline_count_copy(Timeline *timeline, int64_t item);
void timeline_draw(const Timeline *timeline, bool is_in_angstroms, Document *document);
void timeline_free(Timeline *timeline);

/* How the middle of each movie moved. */
#pragma once
#include "formats/page/document.h"

#include <jansson.h>

/* It starts zeroed. */
typedef struct {
    json_t *drawn; /* the events of the first movies */
    int count;     /* of all */
} Tracks;

/* Passes over an event that tells of no motion. */
MUST_CHECK bool tracks_add_event(Tracks *tracks, const json_t *event);
void tracks_draw(const Tracks *tracks, Document *document);
void tracks_free(Tracks *tracks);

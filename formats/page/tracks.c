#include "formats/page/tracks.h"

#include "common/cli/events.h"

#include <string.h>

enum {
    MOST_DRAWN = 24,
    COLUMNS = 6,
    CELL = DOCUMENT_WIDTH / COLUMNS,
    MARGIN = 10,
    LABEL_HEIGHT = 16,
    LABEL_BYTES = 20
};
/* In angstroms. */
#define LEAST_SPAN 2.0

bool tracks_add_event(Tracks *tracks, const json_t *event) {
    if (!event_is(event, "motion") || tracks->count++ >= MOST_DRAWN)
        return true;
    tracks->drawn = tracks->drawn ? tracks->drawn : json_array();
    return json_array_append_new(tracks->drawn, json_deep_copy(event)) == 0 ||
           FAIL("out of memory for the tracks");
}

static double place_of(const json_t *event, size_t frame, int axis) {
    return json_number_value(
        json_array_get(json_object_get(event, "track"), 2 * frame + (size_t)axis));
}

static size_t frames_of(const json_t *event) {
    return json_array_size(json_object_get(event, "track")) / 2;
}

/* Gives the longer side of the box around a track. */
static double measure(const json_t *event, double middle[2]) {
    double span = 0;
    for (int axis = 0; axis < 2; axis++) {
        double low = 0, high = 0;
        for (size_t frame = 0; frame < frames_of(event); frame++) {
            low = fmin(low, place_of(event, frame, axis));
            high = fmax(high, place_of(event, frame, axis));
        }
        middle[axis] = (low + high) / 2;
        span = fmax(span, high - low);
    }
    return span;
}

static void draw_track(FILE *file, const json_t *event, double left, double span) {
    double middle[2], scale = (CELL - 3 * MARGIN) / span,
                      centre[2] = {left + CELL / 2.0, CELL / 2.0};
    measure(event, middle);
    fprintf(file,
            "<rect x=\"%g\" y=\"%d\" width=\"%d\" height=\"%d\" fill=\"none\" stroke=\"#ddd\"/>\n",
            left + MARGIN, MARGIN, CELL - 2 * MARGIN, CELL - 2 * MARGIN);
    fputs(
        "<polyline class=\"track\" fill=\"none\" stroke=\"#0060c0\" stroke-width=\"1.5\" points=\"",
        file);
    for (size_t frame = 0; frame < frames_of(event); frame++)
        fprintf(file, "%.1f,%.1f ", centre[0] + scale * (place_of(event, frame, 0) - middle[0]),
                centre[1] + scale * (place_of(event, frame, 1) - middle[1]));
    fprintf(file, "\"/><circle cx=\"%.1f\" cy=\"%.1f\" r=\"3\" fill=\"#c03000\"/>\n",
            centre[0] - scale * middle[0], centre[1] - scale * middle[1]);
    const char *name = event_text(event, "name"), *slash = strrchr(name, '/');
    name = slash ? slash + 1 : name;
    /* Names differ at their ends. */
    name += strlen(name) > LABEL_BYTES
                ? whole_characters(name, strlen(name), strlen(name) - LABEL_BYTES)
                : 0;
    svg_text(file, centre[0], CELL + 4, SVG_CENTRED, "%s", name);
}

void tracks_draw(const Tracks *tracks, Document *document) {
    size_t count = json_array_size(tracks->drawn);
    double span = LEAST_SPAN, middle[2];
    if (!count)
        return;
    for (size_t i = 0; i < count; i++)
        span = fmax(span, measure(json_array_get(tracks->drawn, i), middle));
    document_text(document, TEXT_HEADING, "Motion");
    document_text(document, TEXT_BODY,
                  "The track of the middle of %zu of the %d movies, from the dot at the first "
                  "frame. Each square is %.1f \u00e5ngstr\u00f6ms wide.",
                  count, tracks->count, span * (CELL - 2 * MARGIN) / (CELL - 3 * MARGIN));
    for (size_t first = 0; first < count; first += COLUMNS) {
        FILE *file = document_start_figure(document, CELL + LABEL_HEIGHT);
        for (size_t i = first; i < count && i < first + COLUMNS; i++)
            draw_track(file, json_array_get(tracks->drawn, i), (double)((i - first) * CELL), span);
        document_end_figure(document);
    }
}

void tracks_free(Tracks *tracks) {
    json_decref(tracks->drawn);
}

#include "formats/page/timeline.h"

#include "common/cli/events.h"

#include <time.h>

enum { MOST_MICROGRAPHS = 1 << 22 };
enum { PLOT_HEIGHT = 150, LEFT = 60, ABOVE = 24, BELOW = 26, RIGHT = 60, TICKS = 4 };
/* Many dots are drawn smaller. */
enum { FEW_READINGS = 300 };
#define ANGSTROMS_PER_MICROMETRE 1e4
#define SECONDS_PER_DAY 86400.0
#define LATEST_TIME 1e11

static bool set_reading(Series *series, size_t place, Reading reading) {
    if (!buffer_reserve(&series->readings, place + 1, sizeof reading))
        return false;
    Reading *readings = series->readings.data;
    while (series->count <= place)
        readings[series->count++] = (Reading){NAN, NAN};
    if (reading.time >= 0 && reading.time < LATEST_TIME)
        readings[place] = reading;
    return true;
}

bool timeline_add_event(Timeline *timeline, const json_t *event) {
    if (event_is(event, "result"))
        return set_reading(
            &timeline->resolutions, timeline->resolutions.count,
            (Reading){event_number(event, "time"), event_number(event, "resolution")});
    double item = event_number(event, "item"), time = event_number(event, "written");
    return !event_is(event, "micrograph") || !(item >= 0 && item < MOST_MICROGRAPHS) ||
           (set_reading(
                &timeline->defoci, (size_t)item,
                (Reading){time, event_number(event, "defocus") / ANGSTROMS_PER_MICROMETRE}) &&
            set_reading(&timeline->copies, (size_t)item, (Reading){time, 0}));
}

void timeline_count_copy(Timeline *timeline, int64_t item) {
    if (item >= 0 && (size_t)item < timeline->copies.count) {
        ((Reading *)timeline->copies.readings.data)[item].value++;
        timeline->has_copies = true;
    }
}

typedef struct {
    double first, last, top; /* the values are drawn from 0 */
} Ranges;

/* The top is TICKS times a round number. It is 0 if there is nothing to draw. */
static Ranges ranges_of(const Series *series) {
    Ranges ranges = {INFINITY, -INFINITY, 0};
    const Reading *readings = series->readings.data;
    for (size_t i = 0; i < series->count; i++)
        if (isfinite(readings[i].value))
            ranges =
                (Ranges){fmin(ranges.first, readings[i].time), fmax(ranges.last, readings[i].time),
                         fmax(ranges.top, readings[i].value)};
    double unit = ranges.top > 0 ? pow(10, floor(log10(ranges.top / TICKS))) : 1,
           margin = fmax(TICKS, (ranges.last - ranges.first) / 50);
    return (Ranges){ranges.first - margin, ranges.last + margin,
                    TICKS * unit * ceil(ranges.top / TICKS / unit)};
}

static void draw_axes(FILE *file, Rectangle plot, Ranges ranges) {
    double bottom = plot.y + plot.height;
    for (int tick = 0; tick <= TICKS; tick++) {
        double y = bottom - plot.height * tick / TICKS, x = plot.x + plot.width * tick / TICKS;
        fprintf(file,
                "<path d=\"M%g %g h%g\" stroke=\"%s\"/><path d=\"M%g %g v4\" stroke=\"#888\"/>\n",
                plot.x, y, plot.width, tick ? "#ddd" : "#888", x, bottom);
        svg_text(file, plot.x - 6, y + 4, SVG_LABEL " text-anchor=\"end\"", "%g",
                 ranges.top * tick / TICKS);
        time_t time = (time_t)(ranges.first + (ranges.last - ranges.first) * tick / TICKS);
        struct tm parts;
        char clock[64] = "";
        if (localtime_r(&time, &parts))
            strftime(clock, sizeof clock,
                     ranges.last - ranges.first > SECONDS_PER_DAY ? "%d %b %H:%M" : "%H:%M:%S",
                     &parts);
        svg_text(file, x, bottom + 18, SVG_CENTRED, "%s", clock);
    }
}

static void draw_series(Document *document, const Series *series, const char *label,
                        bool is_joined) {
    Ranges ranges = ranges_of(series);
    if (!(ranges.top > 0))
        return;
    FILE *file = document_start_figure(document, PLOT_HEIGHT);
    Rectangle plot = {LEFT, ABOVE, DOCUMENT_WIDTH - LEFT - RIGHT, PLOT_HEIGHT - ABOVE - BELOW};
    svg_text(file, plot.x, ABOVE - 10, SVG_LABEL, "%s", label);
    draw_axes(file, plot, ranges);
    const Reading *readings = series->readings.data;
    /* A stroke of no length with round ends is a dot. */
    for (int is_line = is_joined; is_line >= 0; is_line--) {
        fprintf(file,
                "<path fill=\"none\" stroke=\"#0060c0\" stroke-linecap=\"round\" "
                "stroke-width=\"%d\" d=\"",
                is_line                        ? 1
                : series->count > FEW_READINGS ? 2
                                               : 6);
        for (size_t i = 0, drawn = 0; i < series->count; i++)
            if (isfinite(readings[i].value))
                fprintf(file, "%c%.1f %.1fh0", is_line && drawn++ ? 'L' : 'M',
                        plot.x + plot.width * (readings[i].time - ranges.first) /
                                     (ranges.last - ranges.first),
                        plot.y + plot.height * (1 - readings[i].value / ranges.top));
        fputs("\"/>\n", file);
    }
    document_end_figure(document);
}

void timeline_draw(const Timeline *timeline, bool is_in_angstroms, Document *document) {
    if (!timeline->resolutions.count && !(ranges_of(&timeline->defoci).top > 0))
        return;
    document_text(document, TEXT_HEADING, "Against time");
    document_text(document, TEXT_BODY,
                  "A micrograph stands at the time when its file was written, and a result at the "
                  "time when it was made.");
    draw_series(document, &timeline->defoci, "defocus in \u00b5m", false);
    if (timeline->has_copies)
        draw_series(document, &timeline->copies, "copies in a micrograph", false);
    draw_series(document, &timeline->resolutions,
                is_in_angstroms ? "resolution in \u00e5ngstr\u00f6ms" : "resolution in pixels",
                true);
}

void timeline_free(Timeline *timeline) {
    buffer_free(&timeline->defoci.readings);
    buffer_free(&timeline->copies.readings);
    buffer_free(&timeline->resolutions.readings);
}

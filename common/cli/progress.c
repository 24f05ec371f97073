#include "common/cli/progress.h"

#include "common/cli/events.h"
#include "common/cli/report.h"
#include "common/core/base/text.h"

#include <inttypes.h>
#include <omp.h>
#include <string.h>

#define SECONDS_BETWEEN_DRAWS 0.5
enum { LINE_SIZE = 256 };

/* The rate since the subject last changed, or 0 if it is too soon to draw again. */
static double rate_if_due(const char *subject, int64_t done) {
    static char last_subject[LINE_SIZE];
    static double started, last_draw;
    static int64_t done_at_start;
    double now = omp_get_wtime();
    if (last_draw == 0)
        last_draw = now;
    if (strcmp(subject, last_subject) != 0 || done < done_at_start) {
        snprintf(last_subject, sizeof last_subject, "%s", subject);
        started = now;
        done_at_start = done;
    }
    if (now - last_draw < SECONDS_BETWEEN_DRAWS || done == done_at_start)
        return 0;
    last_draw = now;
    return (double)(done - done_at_start) / (now - started);
}

static void draw(char line[LINE_SIZE], int64_t done, int64_t total, double rate,
                 const char *hedge) {
    json_t *fields = json_pack("{sI}", "done", (json_int_t)done);
    if (total > done) {
        int64_t left = 1 + (int64_t)((double)(total - done) / rate);
        text_append(line, LINE_SIZE, ", %s%" PRId64 ":%02d:%02d left", hedge, left / 3600,
                    (int)(left / 60 % 60), (int)(left % 60));
        json_object_set_new(fields, "total", json_integer(total));
        json_object_set_new(fields, "seconds_left", json_integer(left));
    }
    json_object_set_new(fields, "text", event_string(line));
    if (!events_are_wanted())
        report_status(line);
    event_send("progress", fields);
}

void progress_show(int64_t done, int64_t total, const char *noun) {
    double rate = rate_if_due(noun, done);
    char line[LINE_SIZE];
    if (rate > 0) {
        snprintf(line, sizeof line, "%" PRId64 " %s, %.3g a second", done, noun, rate);
        draw(line, done, total, rate, "");
    }
}

void progress_show_phase(const char *phase, int64_t steps, int64_t expected) {
    double rate = rate_if_due(phase, steps);
    char line[LINE_SIZE];
    if (rate > 0) {
        snprintf(line, sizeof line, "%s, step %" PRId64, phase, steps);
        draw(line, steps, expected, rate, "about ");
    }
}

void progress_clear(void) {
    report_status(NULL);
}

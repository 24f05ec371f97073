#include "common/cli/progress.h"

#include "common/cli/report.h"
#include "common/core/base/text.h"

#include <inttypes.h>
#include <omp.h>
#include <stddef.h>

#define SECONDS_BETWEEN_DRAWS 0.25

void progress_show(int64_t done, int64_t total, const char *noun) {
    static double started, last_draw;
    static int64_t done_at_start;
    double now = omp_get_wtime();
    if (started == 0 || done < done_at_start) {
        started = last_draw = now;
        done_at_start = done;
    }
    if (now - last_draw < SECONDS_BETWEEN_DRAWS)
        return;
    last_draw = now;

    double rate = (double)(done - done_at_start) / (now - started);
    char line[256] = "";
    text_append(line, sizeof line, "%" PRId64 " %s, %.3g a second", done, noun, rate);
    if (total > done && rate > 0) {
        int64_t left = (int64_t)((double)(total - done) / rate);
        text_append(line, sizeof line, ", %" PRId64 ":%02d:%02d left", left / 3600,
                    (int)(left / 60 % 60), (int)(left % 60));
    }
    report_status(line);
}

void progress_clear(void) {
    report_status(NULL);
}

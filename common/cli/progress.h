/* One line of progress. It is drawn only on a terminal and not with --quiet, or else sent as an
 * event. */
#pragma once
#include <stdint.h>

/* Shows the count, the rate and, when `total` is not 0, the time left. */
void progress_show(int64_t done, int64_t total, const char *noun);
/* The same for one part of a longer work, whose total is only an estimate. */
void progress_show_phase(const char *phase, int64_t steps, int64_t expected);
void progress_clear(void);

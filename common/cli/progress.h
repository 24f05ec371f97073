/* One line of progress on stderr, drawn only on a terminal and not with --quiet. */
#pragma once
#include <stdint.h>

/* Shows the count, the rate and, when `total` is not 0, the time left. */
void progress_show(int64_t done, int64_t total, const char *noun);
void progress_clear(void);

/* Long loops of the mathematics ask this whether to give up. They then fail as interrupted. */
#pragma once
#include <stdbool.h>

/* Safe in a signal handler. */
void stop_request(void);
bool stop_requested(void);

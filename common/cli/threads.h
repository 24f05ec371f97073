/* The team of threads, started before any work so that a limit on memory shows at once. */
#pragma once
#include <stdint.h>

/* 0 asks for the default. Gives their number, or ends the filter. */
int start_threads(int64_t requested);

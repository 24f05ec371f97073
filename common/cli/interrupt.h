/* SIGINT and SIGTERM as a request to stop, for filters that have work worth saving. */
#pragma once
#include <stdbool.h>

void interrupt_catch(void);
bool interrupt_requested(void);

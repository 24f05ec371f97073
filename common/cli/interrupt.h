/* SIGINT and SIGTERM as a request to stop, for filters that have work worth saving. */
#pragma once
#include "common/core/base/stop.h"

/* A signal that was ignored stays so. */
void interrupt_catch(void);

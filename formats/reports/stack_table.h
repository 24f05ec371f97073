/* Observations as a stack, with the STAR table that RELION reads it by. */
#pragma once
#include "formats/stream/reader.h"

/* Writes the first `count` items that are not blank, or all for 0. The table names the stack by its
 * path. */
MUST_CHECK bool export_stack_table(Reader *reader, const char *table, const char *stack,
                                   int64_t count);

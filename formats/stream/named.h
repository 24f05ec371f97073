/* Frames whose array is several named arrays, one after another. */
#pragma once
#include "common/core/base/arrays.h"
#include "formats/stream/writer.h"

/* Lists the arrays in the description, which it takes over. */
MUST_CHECK bool write_named(Writer *writer, const char *type, json_t *description,
                            const Arrays *arrays);
/* Copies each wanted array from the frame, and passes over the others. A frame with no list holds
 * just the wanted ones that are not optional, in their order. */
MUST_CHECK bool read_named(const Frame *frame, const Arrays *wanted);
/* The same, but it adds to them. */
MUST_CHECK bool add_named(const Frame *frame, const Arrays *total);

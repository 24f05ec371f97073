/* What a stream holds, and whether it is whole. */
#pragma once
#include "formats/stream/reader.h"

/* Reads the stream to its end or to the first fault, which stays as the failure message.
 * `opened` is what reader_open gave. */
json_t *take_inventory(Reader *reader, bool opened, bool *whole);

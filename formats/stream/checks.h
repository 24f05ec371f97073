/* What the readers of several types of frame share. */
#pragma once
#include "formats/stream/keys.h"
#include "formats/stream/reader.h"

/* The next frame of data, which must have this type. */
ReadStatus next_of_type(Reader *reader, const char *type);
/* Each fails unless the frame's array holds just so many finite numbers. */
MUST_CHECK bool check_floats(const Frame *frame, const int size[3], int64_t items);
MUST_CHECK bool check_doubles(const Frame *frame, size_t count);

json_t *span_to_json(Span span);
Span span_from_json(Keys *keys);

#include "formats/stream/checks.h"

#include <string.h>

ReadStatus next_of_type(Reader *reader, const char *type) {
    ReadStatus status = reader_next(reader);
    if (status != READ_ITEM || strcmp(reader->frame.type, type) == 0)
        return status;
    failure_set(
        "a frame of type '%s' stands where '%s' should; a later release may have written it",
        reader->frame.type, type);
    return reader_failed(reader);
}

static bool check_length(const Frame *frame, double count, size_t size) {
    if (count * (double)size == (double)frame->array_bytes)
        return true;
    return FAIL("the stream is malformed: frame %u holds %zu bytes, not %.0f", frame->sequence,
                frame->array_bytes, count * (double)size);
}

static bool not_finite(const Frame *frame) {
    return FAIL("frame %u holds NaN or infinity", frame->sequence);
}

bool check_floats(const Frame *frame, const int size[3], int64_t items) {
    size_t count = frame->array_bytes / sizeof(float);
    return check_length(frame, (double)size[0] * size[1] * size[2] * (double)items,
                        sizeof(float)) &&
           (first_non_finite(frame->array, count) == count || not_finite(frame));
}

bool check_doubles(const Frame *frame, size_t count) {
    if (!check_length(frame, (double)count, sizeof(double)))
        return false;
    for (size_t i = 0; i < count; i++)
        if (!isfinite(((const double *)frame->array)[i]))
            return not_finite(frame);
    return true;
}

json_t *span_to_json(Span span) {
    return json_pack("{so sI sI sI}", "source", identity_to_json(span.source), "first",
                     (json_int_t)span.first, "stride", (json_int_t)span.stride, "count",
                     (json_int_t)span.count);
}

Span span_from_json(Keys *keys) {
    Span span = {.source = key_identity(keys, "source")};
    span.first = key_integer(keys, "first", 0, MAX_COUNT);
    span.stride = key_integer(keys, "stride", 1, MAX_SHARDS);
    span.count = key_integer(keys, "count", 1, MAX_COUNT / span.stride);
    return span;
}

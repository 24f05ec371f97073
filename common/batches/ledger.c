#include "common/batches/ledger.h"

static int64_t span_end(Span span) {
    return span.first + span.stride * span.count;
}

/* An item in both spans, or -1. */
static int64_t shared_item(Span a, Span b) {
    if (a.source != b.source)
        return -1;
    int64_t item =
        a.first + (b.first > a.first ? divide_up(b.first - a.first, a.stride) * a.stride : 0);
    int64_t end = min_int64(span_end(a), span_end(b));
    if (item >= end)
        return -1;
    /* Stop when the remainders of a's items by b's stride come round. */
    int64_t first_remainder = (item - b.first) % b.stride, remainder = first_remainder;
    while (remainder != 0) {
        item += a.stride;
        remainder = (remainder + a.stride) % b.stride;
        if (item >= end || remainder == first_remainder)
            return -1;
    }
    return item;
}

bool ledger_add(Ledger *ledger, Span span) {
    if (span.source == 0 || span.count == 0)
        return true;
    for (size_t i = ledger->count; i-- > 0;) {
        Span *old = &ledger_spans(ledger)[i];
        if (old->source == span.source && old->stride == span.stride &&
            span_end(*old) == span.first) {
            old->count += span.count;
            return true;
        }
    }
    if (!buffer_reserve(&ledger->spans, ledger->count + 1, sizeof(Span)))
        return false;
    ledger_spans(ledger)[ledger->count++] = span;
    return true;
}

bool ledger_merge(Ledger *ledger, const Ledger *more, int64_t *repeated) {
    *repeated = -1;
    for (size_t j = 0; j < more->count; j++) {
        for (size_t i = 0; i < ledger->count && *repeated < 0; i++)
            *repeated = shared_item(ledger_spans(ledger)[i], ledger_spans(more)[j]);
        if (!ledger_add(ledger, ledger_spans(more)[j]))
            return false;
    }
    return true;
}

void ledger_free(Ledger *ledger) {
    buffer_free(&ledger->spans);
    ledger->count = 0;
}

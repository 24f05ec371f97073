/* Which observations a sum holds, so that none is counted twice. A zeroed Ledger is empty. */
#pragma once
#include "common/core/geometry/patches.h"

typedef struct {
    Buffer spans;
    size_t count;
    Buffer earlier; /* for each span, the place of the one before it of its source and stride */
    void *tree;     /* of tsearch(3) */
} Ledger;

static inline Span *ledger_spans(const Ledger *ledger) {
    return ledger->spans.data;
}

/* Extends a span that the new one continues. Untracked spans are dropped. */
MUST_CHECK bool ledger_add(Ledger *ledger, Span span);
/* Adds every span of `more`; `repeated` gets an item that both held, or -1. */
MUST_CHECK bool ledger_merge(Ledger *ledger, const Ledger *more, int64_t *repeated);
/* Leaves it empty, and ready for use. */
void ledger_free(Ledger *ledger);

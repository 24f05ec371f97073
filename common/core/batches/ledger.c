#include "common/core/batches/ledger.h"

#include <search.h>
#include <stdlib.h>

/* A span is joined to one of this many before it from its source, or else stands alone. */
enum { RECENT_SPANS = 8 };

typedef struct {
    uint64_t source;
    int64_t end;    /* past the last item of all its spans */
    int64_t newest; /* the place of its last span, or -1 */
} Account;

static int compare_accounts(const void *a, const void *b) {
    const Account *left = a, *right = b;
    return (left->source > right->source) - (left->source < right->source);
}

static Account *account_of(Ledger *ledger, uint64_t source) {
    Account fresh = {source, 0, -1}, **found = tfind(&fresh, &ledger->sources, compare_accounts);
    if (found)
        return *found;
    Account *account = malloc(sizeof *account);
    if (account) {
        *account = fresh;
        if (tsearch(account, &ledger->sources, compare_accounts))
            return account;
    }
    free(account);
    failure_set("out of memory for the list of sources");
    return NULL;
}

static int64_t earlier_span(const Ledger *ledger, int64_t place) {
    return ((const int64_t *)ledger->earlier.data)[place];
}

static int64_t span_end(Span span) {
    return span.first + span.stride * span.count;
}

/* An item in both spans, or -1. */
static int64_t shared_item(Span a, Span b) {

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

/* `repeated` is NULL or, while it is -1, gets an item that the ledger already held. */
static bool enter(Ledger *ledger, Span span, int64_t *repeated) {
    if (span.source == 0 || span.count == 0)
        return true;
    Account *account = account_of(ledger, span.source);
    if (!account)
        return false;
    for (int64_t i = account->newest;
         i >= 0 && repeated && *repeated < 0 && span.first < account->end;
         i = earlier_span(ledger, i))
        *repeated = shared_item(ledger_spans(ledger)[i], span);
    account->end = account->end > span_end(span) ? account->end : span_end(span);
    for (int64_t i = account->newest, tries = 0; i >= 0 && tries < RECENT_SPANS;
         i = earlier_span(ledger, i), tries++) {
        Span *old = &ledger_spans(ledger)[i];
        if (old->stride == span.stride && span_end(*old) == span.first) {
            old->count += span.count;
            return true;
        }
    }
    if (!buffer_reserve(&ledger->spans, ledger->count + 1, sizeof(Span)) ||
        !buffer_reserve(&ledger->earlier, ledger->count + 1, sizeof(int64_t)))
        return false;
    ((int64_t *)ledger->earlier.data)[ledger->count] = account->newest;
    account->newest = (int64_t)ledger->count;
    ledger_spans(ledger)[ledger->count++] = span;
    return true;
}

bool ledger_add(Ledger *ledger, Span span) {
    return enter(ledger, span, NULL);
}

bool ledger_merge(Ledger *ledger, const Ledger *more, int64_t *repeated) {
    *repeated = -1;
    for (size_t i = 0; i < more->count; i++)
        if (!enter(ledger, ledger_spans(more)[i], repeated))
            return false;
    return true;
}

void ledger_free(Ledger *ledger) {
    buffer_free(&ledger->spans);
    buffer_free(&ledger->earlier);
    tdestroy(ledger->sources, free);
    *ledger = (Ledger){0};
}

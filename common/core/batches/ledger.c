#include "common/core/batches/ledger.h"

#include <search.h>
#include <stdlib.h>

/* The tree holds two kinds of node. A run stands for a span, and is equal to any run of its stride
 * that shares an item with it. A series chains the spans of one source and stride. */
typedef struct Node {
    Span span;         /* a count of 0 marks a series, and a stride of 0 the head of a source's */
    int64_t place;     /* of a run's span, or of the newest span of a series, or -1 */
    struct Node *next; /* the source's next series */
} Node;

static int64_t span_end(Span span) {
    return span.first + span.stride * span.count;
}

static int order_of(int64_t a, int64_t b) {
    return (a > b) - (a < b);
}

static int compare_nodes(const void *left, const void *right) {
    Span a = ((const Node *)left)->span, b = ((const Node *)right)->span;
    if (a.source != b.source)
        return a.source > b.source ? 1 : -1;
    if (a.stride != b.stride)
        return order_of(a.stride, b.stride);
    if (a.count == 0 || b.count == 0)
        return order_of(a.count, b.count);
    if (a.first % a.stride != b.first % b.stride)
        return order_of(a.first % a.stride, b.first % b.stride);
    return (a.first >= span_end(b)) - (b.first >= span_end(a));
}

static Node *find_node(const Ledger *ledger, Span span) {
    Node **found = tfind(&(Node){.span = span}, &ledger->tree, compare_nodes);
    return found ? *found : NULL;
}

/* The tree must hold no equal node. */
static Node *add_node(Ledger *ledger, Span span, int64_t place) {
    Node *node = malloc(sizeof *node);
    if (node) {
        *node = (Node){span, place, NULL};
        if (tsearch(node, &ledger->tree, compare_nodes))
            return node;
    }
    free(node);
    failure_set("out of memory for the list of sources");
    return NULL;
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

static int64_t item_in_other_series(const Ledger *ledger, const Node *head, Span span) {
    int64_t item = -1;
    for (const Node *series = head->next; series; series = series->next)
        for (int64_t i = series->place; i >= 0 && item < 0 && series->span.stride != span.stride;
             i = ((const int64_t *)ledger->earlier.data)[i])
            item = shared_item(ledger_spans(ledger)[i], span);
    return item;
}

static bool append(Ledger *ledger, Node *head, Span span) {
    Span key = {.source = span.source, .stride = span.stride};
    Node *series = find_node(ledger, key);
    if (!series && (series = add_node(ledger, key, -1))) {
        series->next = head->next;
        head->next = series;
    }
    if (!series || !buffer_reserve(&ledger->spans, ledger->count + 1, sizeof(Span)) ||
        !buffer_reserve(&ledger->earlier, ledger->count + 1, sizeof(int64_t)))
        return false;
    ((int64_t *)ledger->earlier.data)[ledger->count] = series->place;
    series->place = (int64_t)ledger->count;
    ledger_spans(ledger)[ledger->count++] = span;
    return true;
}

/* `repeated` is NULL or, while it is -1, gets an item that the ledger already held. */
static bool enter(Ledger *ledger, Span span, int64_t *repeated) {
    if (span.source == 0 || span.count == 0)
        return true;
    Node *head = find_node(ledger, (Span){.source = span.source});
    if (!head && !(head = add_node(ledger, (Span){.source = span.source}, -1)))
        return false;
    const Node *overlapping = find_node(ledger, span);
    if (repeated && *repeated < 0)
        *repeated = overlapping ? shared_item(overlapping->span, span)
                                : item_in_other_series(ledger, head, span);
    if (overlapping)
        return append(ledger, head, span);
    Node *before =
        span.first < span.stride
            ? NULL
            : find_node(ledger, (Span){span.source, span.first - span.stride, span.stride, 1});
    if (!before)
        return append(ledger, head, span) && add_node(ledger, span, (int64_t)ledger->count - 1);
    before->span.count += span.count;
    ledger_spans(ledger)[before->place] = before->span;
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
    tdestroy(ledger->tree, free);
    *ledger = (Ledger){0};
}

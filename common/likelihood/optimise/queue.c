#include "common/likelihood/optimise/queue.h"

#include <string.h>

/* A thread's share of a full queue. */
enum { QUEUED_PIXELS = 1 << 19 };

bool queue_add(Queue *queue, const Patches *patch) {
    size_t pixels = volume_of(patch->size);
    if (!queue->at && !(queue->at = POOL_NEW(&queue->pool, Queued, MOST_QUEUED)))
        return false;
    Queued *queued = &queue->at[queue->count];
    if (!buffer_reserve(&queued->pixels, pixels, sizeof(float)))
        return false;
    queue->count++;
    queue->pixels += pixels;
    queued->patch = *patch;
    queued->patch.values = memcpy(queued->pixels.data, patch->values, pixels * sizeof(float));
    queued->patch.facts = patch->facts ? &queued->kept.facts : NULL;
    return buffer_keep_text(&queued->file, &queued->patch.file) &&
           (!patch->facts || kept_facts_set(&queued->kept, patch->facts));
}

bool queue_is_full(const Queue *queue, int threads) {
    return queue->count == MOST_QUEUED ||
           (queue->pixels >= (size_t)threads * QUEUED_PIXELS && queue->count % threads == 0);
}

void queue_empty(Queue *queue) {
    queue->count = 0;
    queue->pixels = 0;
}

void queue_free(Queue *queue) {
    for (int i = 0; i < MOST_QUEUED && queue->at; i++) {
        buffer_free(&queue->at[i].pixels);
        buffer_free(&queue->at[i].file);
        kept_facts_free(&queue->at[i].kept);
    }
    pool_free(&queue->pool);
    *queue = (Queue){0};
}

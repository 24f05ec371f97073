/* Copies of single patches, which wait until every thread has work. A zeroed Queue is empty. */
#pragma once
#include "common/core/geometry/kept_facts.h"

enum { MOST_QUEUED = 512 };

typedef struct {
    Patches patch;
    KeptFacts kept;
    Buffer pixels, file;
} Queued;

typedef struct {
    Queued *at;
    int count;
    size_t pixels;
    Pool pool;
} Queue;

MUST_CHECK bool queue_add(Queue *queue, const Patches *patch);
bool queue_is_full(const Queue *queue, int threads);
void queue_empty(Queue *queue);
void queue_free(Queue *queue);

/* Copies of single patches, which wait until every thread has work. A zeroed Queue is empty. */
#pragma once
#include "common/core/base/pool.h"
#include "common/core/geometry/patches.h"

enum { MOST_QUEUED = 512 };

typedef struct {
    Patches patch;
    Facts facts;
    Buffer pixels, name, parent, file, columns, optics_columns;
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

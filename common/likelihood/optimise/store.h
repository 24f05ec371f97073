/* The items that are learnt from, kept outside memory within the band that learning has reached.
 * Batches can then be drawn from all of them at random, however the input is sorted. */
#pragma once
#include "common/likelihood/model/source.h"
#include "common/likelihood/optimise/queue.h"
#include "common/likelihood/placement/worker.h"

/* Bytes that any thread may read. */
typedef struct {
    bool (*write)(void *context, int64_t offset, const void *data, size_t size);
    bool (*read)(void *context, int64_t offset, void *data, size_t size);
    void *context;
} Scratch;

typedef struct {
    int64_t offset;
    double pixels;       /* in its core */
    int32_t half, label; /* the second is the caller's, and starts as 0 */
} StoreEntry;

/* Set the first four members, and zero the rest. */
typedef struct {
    Source source;
    Scratch items, entries;
    /* In bytes, or 0 for no limit. A store with a limit has no source, and keeps only the latest
     * items that it is given. */
    int64_t capacity;
    int64_t dropped, end; /* items that it no longer has, and the bytes of all */
    int side;
    int64_t count, counts[HALVES]; /* the second of patches */
    double pixels;                 /* in the cores of all */
} Store;

/* Reads the source again, unless its items hold this band already. Blanks are left out. */
MUST_CHECK bool store_reach(Store *store, const Lattice *lattice, int band, ItemWorker *workers,
                            int threads);
/* Empties the queue into a store that has reached a band. */
MUST_CHECK bool store_add(Store *store, const Lattice *lattice, Queue *queue, ItemWorker *workers,
                          int threads);
MUST_CHECK bool store_entry(const Store *store, int64_t index, StoreEntry *entry);
MUST_CHECK bool store_label(const Store *store, int64_t index, int label);
MUST_CHECK bool store_fetch(const Store *store, int64_t index, int dim, Item *item);

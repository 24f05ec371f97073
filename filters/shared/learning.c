#include "filters/shared/learning.h"

#include "common/cli/exit.h"
#include "common/cli/progress.h"
#include "common/cli/threads.h"

/* A window has room for about 15,000 copies of a molecule with no symmetry. */
enum { WINDOW_BYTES = 64 << 20 };

static bool write_bytes(void *context, int64_t offset, const void *data, size_t size) {
    return output_write_at(context, offset, data, size);
}

static bool read_bytes(void *context, int64_t offset, void *data, size_t size) {
    return output_read_at(context, offset, data, size);
}

static void show_step(const Phase *phase) {
    progress_show_phase(phase->name, phase->steps, phase->expected);
}

void learning_open(Learning *learning, const Setup *setup, const Kernels *kernels, int64_t seed,
                   int64_t threads) {
    *learning = (Learning){.loop = {&learning->lattice, .seed = (uint64_t)seed,
                                    .threads = start_threads(threads), .observe = show_step}};
    require(lattice_init(&learning->lattice, &learning->pool, setup, kernels));
}

void learning_fill(Learning *learning, Source source, int classes, int band) {
    require(output_open_scratch(&learning->items) && output_open_scratch(&learning->entries));
    learning->store = (Store){source,
                              {write_bytes, read_bytes, &learning->items},
                              {write_bytes, read_bytes, &learning->entries},
                              .count = 0};
    learning->loop.store = &learning->store;
    require(loop_init(&learning->loop, classes, band));
}

void learning_open_window(Learning *learning, int classes, int band) {
    Store *store = learning->loop.store = &learning->store;
    store->capacity = WINDOW_BYTES;
    require(ring_open(&learning->rings[0], &learning->pool, WINDOW_BYTES, &store->items) &&
            ring_open(&learning->rings[1], &learning->pool,
                      WINDOW_BYTES / sizeof(ItemHead) * sizeof(StoreEntry), &store->entries) &&
            loop_init(&learning->loop, classes, band));
}

void learning_share(Learning *learning, Learning *other, int classes) {
    learning->loop.store = other ? &other->store : NULL;
    require(loop_init(&learning->loop, classes, 0));
}

void learning_close(Learning *learning) {
    loop_free(&learning->loop);
    require(!learning->items.file ||
            (output_close(&learning->items) && output_close(&learning->entries)));
    pool_free(&learning->pool);
}

#include "common/likelihood/optimise/ring.h"

#include <string.h>

static size_t before_end(const Ring *ring, int64_t offset, size_t size) {
    return (size_t)min_int64((int64_t)size, ring->size - offset % ring->size);
}

static bool write_bytes(void *context, int64_t offset, const void *data, size_t size) {
    const Ring *ring = context;
    size_t first = before_end(ring, offset, size);
    memcpy(ring->bytes + offset % ring->size, data, first);
    memcpy(ring->bytes, (const char *)data + first, size - first);
    return true;
}

static bool read_bytes(void *context, int64_t offset, void *data, size_t size) {
    const Ring *ring = context;
    size_t first = before_end(ring, offset, size);
    memcpy(data, ring->bytes + offset % ring->size, first);
    memcpy((char *)data + first, ring->bytes, size - first);
    return true;
}

/* Its pages are taken at once, so that a run which would run out of memory does so at its start. */
bool ring_open(Ring *ring, Pool *pool, int64_t size, Scratch *scratch) {
    *ring = (Ring){POOL_NEW(pool, char, size), size};
    *scratch = (Scratch){write_bytes, read_bytes, ring};
    return ring->bytes && memset(ring->bytes, 1, (size_t)size);
}

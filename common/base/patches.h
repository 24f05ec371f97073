/* Observations in memory, and where they came from. */
#pragma once
#include "common/base/grid.h"

/* Items first, first + stride, ... of one source. Source 0 is not tracked. */
typedef struct {
    uint64_t source;
    int64_t first, stride, count;
} Span;

/* Part `index` of `count`: the items whose number leaves that remainder. */
typedef struct {
    int64_t index, count;
} Shard;

/* Patches of one shape, one after another. */
typedef struct {
    int size[3];
    /* The translations that these patches answer for: less than the whole where tiles overlap. */
    Box core;
    int overlap; /* pixels kept round the core where the field goes on; 0 for a whole patch */
    Span span;
    float *values;
} Patches;

/* Some of the patches, sharing their values. */
static inline Patches patches_slice(const Patches *patches, int64_t first, int64_t count) {
    Patches slice = *patches;
    slice.values += (size_t)first * volume_of(patches->size);
    slice.span.first += first * patches->span.stride;
    slice.span.count = count;
    return slice;
}

/* How many patches of this size travel together. */
static inline int64_t patches_per_frame(const int size[3]) {
    const size_t frame_pixels = 1 << 18;
    size_t count = frame_pixels / volume_of(size);
    return count > 16 ? (int64_t)(count / 16 * 16) : count ? (int64_t)count : 1;
}

/* How many of the items 0..total-1 a shard holds. */
static inline int64_t shard_size(Shard shard, int64_t total) {
    return total > shard.index ? divide_up(total - shard.index, shard.count) : 0;
}

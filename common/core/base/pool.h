/* Allocations that are checked and freed together. A zeroed Pool is empty. */
#pragma once
#include "common/core/base/failure.h"

#include <stddef.h>

typedef struct {
    struct PoolBlock *blocks;
    bool failed; /* some allocation gave NULL; the failure message is set */
} Pool;

/* Zeroed and aligned for any vector instruction. NULL when memory runs out. */
void *pool_alloc(Pool *pool, size_t count, size_t size);
/* The same on huge pages where possible, for large tables that the kernels sweep. */
void *pool_alloc_hot(Pool *pool, size_t count, size_t size);
/* NULL when memory runs out. */
char *pool_copy_text(Pool *pool, const char *text);
void pool_free(Pool *pool);

#define POOL_NEW(pool, type, count) ((type *)pool_alloc(pool, (size_t)(count), sizeof(type)))

/* A reusable block of bytes. A zeroed Buffer is empty. */
typedef struct {
    void *data;
    size_t capacity;
} Buffer;

/* Grows the buffer to at least count * size bytes, keeping its content. */
MUST_CHECK bool buffer_reserve(Buffer *buffer, size_t count, size_t size);
/* Copies a text, which may be NULL, into the buffer, and points to the copy. */
MUST_CHECK bool buffer_keep_text(Buffer *buffer, const char **text);
void buffer_free(Buffer *buffer);

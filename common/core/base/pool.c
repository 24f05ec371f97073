#include "common/core/base/pool.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

enum { ALIGNMENT = 64, HUGE_PAGE = 1 << 21 };

struct PoolBlock {
    struct PoolBlock *next;
};

static bool product_fits(size_t count, size_t size) {
    return size == 0 || count <= PTRDIFF_MAX / 2 / size;
}

static bool out_of_memory(size_t count, size_t size) {
    failure_note_memory();
    return FAIL("out of memory: cannot allocate %.3g bytes", (double)count * (double)size);
}

void *pool_alloc(Pool *pool, size_t count, size_t size) {
    struct PoolBlock *block = NULL;
    /* calloc leaves pages that are never used unmapped, which aligned_alloc and memset do not. */
    if (product_fits(count, size))
        block = calloc(1, count * size + sizeof *block + ALIGNMENT);
    if (!block) {
        pool->failed = !out_of_memory(count, size);
        return NULL;
    }
    block->next = pool->blocks;
    pool->blocks = block;
    char *start = (char *)(block + 1);
    return start + (-(uintptr_t)start & (ALIGNMENT - 1));
}

void *pool_alloc_hot(Pool *pool, size_t count, size_t size) {
    if (!product_fits(count, size) || count * size < HUGE_PAGE / 4)
        return pool_alloc(pool, count, size);
    size_t pages = count * size / HUGE_PAGE + 1;
    char *start = pool_alloc(pool, pages + 1, HUGE_PAGE);
    if (!start)
        return NULL;
    start += -(uintptr_t)start & (HUGE_PAGE - 1);
#ifdef MADV_HUGEPAGE
    madvise(start, pages * HUGE_PAGE, MADV_HUGEPAGE);
#endif
    return start;
}

void pool_free(Pool *pool) {
    struct PoolBlock *block = pool->blocks;
    *pool = (Pool){0};
    while (block) {
        struct PoolBlock *next = block->next;
        free(block);
        block = next;
    }
}

bool buffer_reserve(Buffer *buffer, size_t count, size_t size) {
    if (!product_fits(count, size))
        return out_of_memory(count, size);
    size_t needed = count * size;
    if (buffer->data && needed <= buffer->capacity)
        return true;
    size_t doubled = 2 * buffer->capacity;
    size_t capacity = (needed > doubled ? needed : doubled) + 1;
    void *data = realloc(buffer->data, capacity);
    if (!data)
        return out_of_memory(count, size);
    *buffer = (Buffer){data, capacity};
    return true;
}

bool buffer_keep_text(Buffer *buffer, const char **text) {
    if (*text && !buffer_reserve(buffer, strlen(*text) + 1, 1))
        return false;
    if (*text)
        *text = memcpy(buffer->data, *text, strlen(*text) + 1);
    return true;
}

void buffer_free(Buffer *buffer) {
    free(buffer->data);
    *buffer = (Buffer){0};
}

char *pool_copy_text(Pool *pool, const char *text) {
    char *copy = POOL_NEW(pool, char, strlen(text) + 1);
    return copy ? memcpy(copy, text, strlen(text) + 1) : NULL;
}

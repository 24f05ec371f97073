/* Arrays with a name and a shape, so that one routine can add, clear, write or read them all. */
#pragma once
#include "common/core/base/pool.h"

enum { MAX_RANK = 4, ARRAY_NAME_SIZE = 32 };

typedef enum { FLOAT32, FLOAT64 } ElementType;

typedef struct {
    char name[ARRAY_NAME_SIZE];
    ElementType type;
    int shape[MAX_RANK]; /* slowest axis first, up to the first 0 */
    void *values;
    bool is_optional; /* a released stream lacks it, and it is then zero */
    bool was_lacking; /* in the frame that was last read */
} NamedArray;

/* It owns no values. */
typedef struct {
    int count, room;
    NamedArray *at;
} Arrays;

/* An empty list, which the pool owns. */
MUST_CHECK bool arrays_init(Arrays *arrays, Pool *pool, int room);
/* An `owner` from 0 on is appended to the name. The shape may be NULL, for one number. */
void arrays_append(Arrays *arrays, const char *name, int owner, ElementType type,
                   const int shape[MAX_RANK], void *values);
size_t array_length(const NamedArray *array);
size_t array_bytes(const NamedArray *array);
/* The values have its type and shape, and need only be aligned as floats. */
void array_add(const NamedArray *total, const void *values);
/* Adds the arrays for as long as their names agree. Those must be of the same shapes. */
void arrays_add(const Arrays *total, const Arrays *more);
void arrays_clear(const Arrays *arrays);
/* The first array that holds NaN or infinity, or NULL. */
const NamedArray *arrays_not_finite(const Arrays *arrays);

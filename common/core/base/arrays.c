#include "common/core/base/arrays.h"

#include "common/core/base/grid.h"

#include <assert.h>
#include <stdio.h>
#include <string.h>

bool arrays_init(Arrays *arrays, Pool *pool, int room) {
    *arrays = (Arrays){.room = room, .at = POOL_NEW(pool, NamedArray, room)};
    return arrays->at != NULL;
}

void arrays_append(Arrays *arrays, const char *name, int owner, ElementType type,
                   const int shape[MAX_RANK], void *values) {
    assert(arrays->count < arrays->room);
    NamedArray *array = &arrays->at[arrays->count++];
    *array = (NamedArray){.type = type, .values = values};
    snprintf(array->name, sizeof array->name, owner < 0 ? "%s" : "%s_%d", name, owner);
    if (shape)
        memcpy(array->shape, shape, sizeof array->shape);
}

size_t array_length(const NamedArray *array) {
    size_t length = 1;
    for (int axis = 0; axis < MAX_RANK && array->shape[axis]; axis++)
        length *= (size_t)array->shape[axis];
    return length;
}

size_t array_bytes(const NamedArray *array) {
    return array_length(array) * (array->type == FLOAT32 ? sizeof(float) : sizeof(double));
}

void array_add(const NamedArray *total, const void *values) {
    typedef double LooseDouble __attribute__((aligned(4)));
    size_t length = array_length(total);
    void *to = total->values;
    if (total->type == FLOAT32)
        for (size_t i = 0; i < length; i++)
            ((float *)to)[i] += ((const float *)values)[i];
    else
        for (size_t i = 0; i < length; i++)
            ((double *)to)[i] += ((const LooseDouble *)values)[i];
}

void arrays_add(const Arrays *total, const Arrays *more) {
    for (int index = 0; index < total->count && index < more->count &&
                        strcmp(total->at[index].name, more->at[index].name) == 0;
         index++)
        array_add(&total->at[index], more->at[index].values);
}

void arrays_clear(const Arrays *arrays) {
    for (const NamedArray *array = arrays->at; array < arrays->at + arrays->count; array++)
        memset(array->values, 0, array_bytes(array));
}

const NamedArray *arrays_not_finite(const Arrays *arrays) {
    for (const NamedArray *array = arrays->at; array < arrays->at + arrays->count; array++) {
        size_t length = array_length(array), sound = 0;
        if (array->type == FLOAT32)
            sound = first_non_finite(array->values, length);
        else
            while (sound < length && isfinite(((const double *)array->values)[sound]))
                sound++;
        if (sound < length)
            return array;
    }
    return NULL;
}

/* Where a copy was found. */
#pragma once
#include "common/core/base/pool.h"
#include "common/core/geometry/patches.h"
#include "common/core/geometry/rotation.h"
#include "common/data/classes.h"

#include <math.h>

/* In radii: a copy nearer than this to the edge of its field is cut, and is not summed. */
#define WHOLE_COPY 0.85

/* Of a patch that is cut about a copy. A CTF spreads its finest detail over its radius again. */
static inline int cut_side(double radius) {
    return 2 * (int)ceil(2 * radius);
}

typedef struct {
    Pose pose; /* in the pixels of the whole item */
    double probability;
    int half;
    int class_index; /* the likeliest, or JUNK */
    double contrast;
} Copy;

/* A zeroed Copies is empty. */
typedef struct {
    Buffer list;
    int count;
} Copies;

MUST_CHECK bool copies_add(Copies *copies, const Copy *copy);

/* Gets the copies of each patch, in the order of the patches. False is a failure. */
typedef bool CopySink(void *context, const Patches *patch, const Copy *copies, int count);

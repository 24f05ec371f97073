#pragma once
#include "common/core/geometry/patches.h"

/* Observations that can be read again and again. */
typedef struct {
    bool (*rewind)(void *context);
    /* Gives no repeats, and a count of 0 at the end. */
    bool (*next)(void *context, Patches *patches);
    void *context;
} Source;

/* Scratch in memory, whose offsets go on for ever and whose oldest bytes are overwritten. */
#pragma once
#include "common/likelihood/optimise/store.h"

typedef struct {
    char *bytes;
    int64_t size;
} Ring;

/* The pool owns its bytes, and the ring must outlive the scratch. */
MUST_CHECK bool ring_open(Ring *ring, Pool *pool, int64_t size, Scratch *scratch);

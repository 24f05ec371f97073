/* The facts of an item that waits for a thread, with its own copies of their texts. */
#pragma once
#include "common/core/base/pool.h"
#include "common/core/geometry/patches.h"

/* It starts zeroed, and serves one item after another. */
typedef struct {
    Facts facts;
    Buffer name, parent, columns, optics_columns;
} KeptFacts;

MUST_CHECK bool kept_facts_set(KeptFacts *kept, const Facts *facts);
void kept_facts_free(KeptFacts *kept);

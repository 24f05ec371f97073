/* Random batches from a store. Every item comes once before any comes again. */
#pragma once
#include "common/likelihood/optimise/expectation.h"
#include "common/likelihood/optimise/store.h"

enum { ANY_LABEL = -1 };

/* Set the first three members, and zero the rest. */
typedef struct {
    const Store *store;
    uint64_t seed;
    int label;              /* of the items that are wanted */
    int64_t sizes[HALVES];  /* how many such there are; fields all count in the first */
    int64_t places[HALVES]; /* in the order of each half */
    Buffer chosen;
    int64_t chosen_count;
} Batches;

/* Counts the items, and starts their order afresh. */
MUST_CHECK bool batches_start(Batches *batches, bool are_fields);
/* Chooses up to so many more of one half. Those of a field's halves come together, as the first. */
MUST_CHECK bool batches_choose(Batches *batches, int half, int64_t count, bool are_fields);
/* Those that were chosen last. */
Items batches_items(Batches *batches);
static inline int64_t chosen_index(const Batches *batches, int64_t place) {
    return ((const int64_t *)batches->chosen.data)[place];
}

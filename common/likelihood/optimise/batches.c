#include "common/likelihood/optimise/batches.h"

static bool is_wanted(const Batches *batches, const StoreEntry *entry) {
    return batches->label == ANY_LABEL || entry->label == batches->label;
}

bool batches_start(Batches *batches, bool are_fields) {
    const Store *store = batches->store;
    for (int half = 0; half < HALVES; half++) {
        batches->places[half] = 0;
        batches->sizes[half] = batches->label != ANY_LABEL ? 0
                               : !are_fields               ? store->counts[half]
                               : half                      ? 0
                                                           : store->count;
    }
    StoreEntry entry;
    for (int64_t index = 0; index < store->count && batches->label != ANY_LABEL; index++) {
        if (!store_entry(store, index, &entry))
            return false;
        batches->sizes[are_fields ? 0 : entry.half] += is_wanted(batches, &entry);
    }
    return true;
}

/* A bijection of the numbers below a power of 2 is applied until the result is below the count. The
 * order is the same in every round, so that an item waits as long as it can to come again. */
static int64_t shuffled(uint64_t place, uint64_t count, uint64_t seed) {
    int bits = 2;
    while (count >> bits)
        bits++;
    do
        for (int round = 0; round < 3; round++) {
            place = (place * 0x9e3779b97f4a7c15U + seed * 0xbf58476d1ce4e5b9U + (uint64_t)round) &
                    ((1ULL << bits) - 1);
            place ^= place >> (bits + 1) / 2;
        }
    while (place >= count);
    return (int64_t)place;
}

bool batches_choose(Batches *batches, int half, int64_t count, bool are_fields) {
    const Store *store = batches->store;
    count = min_int64(count, batches->sizes[half]);
    if (!buffer_reserve(&batches->chosen, (size_t)count, sizeof(int64_t)))
        return false;
    for (batches->chosen_count = 0; batches->chosen_count < count;) {
        int64_t index = shuffled((uint64_t)(batches->places[half]++ % store->count),
                                 (uint64_t)store->count, batches->seed);
        StoreEntry entry;
        if (!store_entry(store, index, &entry))
            return false;
        if (is_wanted(batches, &entry) && (are_fields || entry.half == half))
            ((int64_t *)batches->chosen.data)[batches->chosen_count++] = index;
    }
    return true;
}

static bool fetch(void *context, int64_t place, ItemWorker *worker, Query *query, bool *is_there) {
    const Batches *batches = context;
    (void)query;
    *is_there = true;
    return store_fetch(batches->store, chosen_index(batches, place),
                       worker->tables->model->lattice->dim, &worker->item);
}

Items batches_items(Batches *batches) {
    return (Items){batches->chosen_count, fetch, NULL, batches};
}

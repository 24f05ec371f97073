#include "common/likelihood/optimise/store.h"

#include "common/likelihood/model/bounds.h"

#include <omp.h>

/* The band is stored this many times wider than asked, so that it seldom has to be again. */
#define SPARE_BAND 1.4

static int64_t entry_offset(const Store *store, int64_t index) {
    return (store->dropped + index) * (int64_t)sizeof(StoreEntry);
}

static bool make_room(Store *store, int64_t bytes) {
    if (store->capacity && 2 * bytes > store->capacity)
        return FAIL(
            "an item is too large to keep in memory; give import-obs a smaller --tile, or --bin");
    for (StoreEntry oldest; store->capacity && store->count; store->dropped++, store->count--) {
        if (!store_entry(store, 0, &oldest))
            return false;
        if (store->end + bytes - oldest.offset <= store->capacity)
            break;
        store->counts[oldest.half]--;
        store->pixels -= oldest.pixels;
    }
    return true;
}

static bool append(Store *store, const Item *item, int dim) {
    size_t bytes = item_bytes(&item->head, dim);
    if (!make_room(store, (int64_t)(sizeof item->head + bytes)))
        return false;
    StoreEntry entry = {store->end, (double)volume_of(item->head.core.size), item->head.half, 0};
    const Scratch *items = &store->items;
    store->end += (int64_t)(sizeof item->head + bytes);
    store->counts[entry.half]++;
    store->pixels += entry.pixels;
    return items->write(items->context, entry.offset, &item->head, sizeof item->head) &&
           items->write(items->context, entry.offset + (int64_t)sizeof item->head,
                        item->spectrum.data, bytes) &&
           store->entries.write(store->entries.context, entry_offset(store, store->count++), &entry,
                                sizeof entry);
}

bool store_add(Store *store, const Lattice *lattice, Queue *queue, ItemWorker *workers,
               int threads) {
    TeamFailure failure = {0};
#pragma omp parallel for ordered schedule(static, 1) num_threads(threads)
    for (int i = 0; i < queue->count; i++) {
        ItemWorker *worker = &workers[omp_get_thread_num()];
        bool ok = item_from_patch(&worker->item, lattice, &queue->at[i].patch, store->side,
                                  &worker->matcher.whole);
#pragma omp ordered
        if (!*failure.message)
            team_check(&failure, ok && append(store, &worker->item, lattice->dim));
    }
    queue_empty(queue);
    return team_succeeded(&failure);
}

bool store_reach(Store *store, const Lattice *lattice, int band, ItemWorker *workers, int threads) {
    if (store->side >= side_for_band(lattice, band))
        return true;
    if (store->capacity) {
        store->side = store->side ? store->side : side_for_band(lattice, band + LEAKED_SHELLS);
        return store->side >= side_for_band(lattice, band) ||
               FAIL("the stream is not kept at so fine a band");
    }
    *store = (Store){store->source, store->items, store->entries,
                     .side = side_for_band(lattice, (int)(SPARE_BAND * band))};
    Queue queue = {0};
    bool ok = store->source.rewind(store->source.context);
    for (Patches patches = {.span.count = 1}; ok && patches.span.count;) {
        ok = store->source.next(store->source.context, &patches) &&
             (!patches.span.count || patches_fit_radius(lattice->setup, &patches));
        for (int64_t i = 0; i < patches.span.count && ok; i++) {
            Patches patch = patches_slice(&patches, i, 1);
            ok = patch_is_blank(&patch) || (queue_add(&queue, &patch) &&
                                            (!queue_is_full(&queue, threads) ||
                                             store_add(store, lattice, &queue, workers, threads)));
        }
    }
    ok = ok && store_add(store, lattice, &queue, workers, threads);
    queue_free(&queue);
    return ok && (store->count > 0 ||
                  FAIL("the stream holds no observations, or only repeats and blanks"));
}

bool store_entry(const Store *store, int64_t index, StoreEntry *entry) {
    return store->entries.read(store->entries.context, entry_offset(store, index), entry,
                               sizeof *entry);
}

bool store_label(const Store *store, int64_t index, int label) {
    StoreEntry entry;
    if (!store_entry(store, index, &entry))
        return false;
    entry.label = label;
    return store->entries.write(store->entries.context, entry_offset(store, index), &entry,
                                sizeof entry);
}

bool store_fetch(const Store *store, int64_t index, int dim, Item *item) {
    const Scratch *items = &store->items;
    StoreEntry entry;
    return store_entry(store, index, &entry) &&
           items->read(items->context, entry.offset, &item->head, sizeof item->head) &&
           buffer_reserve(&item->spectrum, item_bytes(&item->head, dim), 1) &&
           items->read(items->context, entry.offset + (int64_t)sizeof item->head,
                       item->spectrum.data, item_bytes(&item->head, dim));
}

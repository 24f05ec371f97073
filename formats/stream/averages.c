#include "formats/stream/averages.h"

#include <string.h>

static bool keep_grid(Grid *kept, const Grid *grid, Pool *pool) {
    float *values = kept->values ? kept->values : POOL_NEW(pool, float, volume_of(grid->size));
    *kept = *grid;
    kept->values =
        values ? memcpy(values, grid->values, volume_of(grid->size) * sizeof *values) : NULL;
    return values != NULL;
}

static bool keep_average(Average *kept, Average read, bool has_halves, Pool *pool) {
    bool ok = keep_grid(&kept->signal, &read.signal, pool);
    read.signal = kept->signal;
    for (int half = 0; half < HALVES && has_halves && ok; half++) {
        ok = keep_grid(&kept->halves[half], &read.halves[half], pool);
        read.halves[half] = kept->halves[half];
    }
    *kept = read;
    return ok;
}

Average *watch_averages(Reader *reader, Pool *pool, AverageSink *sink, const void *context) {
    const Setup *setup = &reader->header.setup;
    Average *averages = POOL_NEW(pool, Average, class_count(setup));
    Estimate estimate = {0};
    ReadStatus status = READ_FAILED;
    bool ok = averages != NULL;
    while (ok && (status = read_estimate(reader, &estimate)) == READ_ITEM)
        ok = signal_to_input_units(setup, &estimate.signal) &&
             keep_average(&averages[estimate.class_index], estimate.average, setup->has_halves,
                          pool) &&
             (!sink || estimate.class_index + 1 < class_count(setup) ||
              sink(context, setup, averages));
    estimate_free(&estimate);
    /* The last estimate of a running stream is a result like any other. */
    for (int index = 0; index < min_int(class_count(setup), MAX_CLASSES_3D) && ok &&
                        reader->header.running && setup->has_halves;
         index++)
        reader->header.setup.agreements[index] = averages[index].agreement;
    reader->header.running &= !setup->has_halves;
    return ok && status == READ_END &&
                   (estimate.count > 0 || FAIL("%s holds no estimate", reader->input.name))
               ? averages
               : NULL;
}

Average *read_averages(Reader *reader, Pool *pool) {
    return watch_averages(reader, pool, NULL, NULL);
}

bool write_averages(Writer *writer, const Average *averages) {
    for (int index = 0; index < class_count(&writer->header.setup); index++)
        if (!write_estimate(
                writer, NULL,
                &(Estimate){.signal = averages[index].signal, .average = averages[index]}))
            return false;
    return true;
}

bool keep_classes(Setup *setup, Average *averages, const int *kept, int count) {
    Pool pool = {0};
    Average *all = POOL_NEW(&pool, Average, class_count(setup));
    if (!all)
        return false;
    memcpy(all, averages, (size_t)class_count(setup) * sizeof *all);
    memset(setup->agreements, 0, sizeof setup->agreements);
    for (int index = 0; index < count; index++) {
        averages[index] = all[kept[index]];
        if (index < MAX_CLASSES_3D)
            setup->agreements[index] = averages[index].agreement;
    }
    setup->classes = count > 1 ? count : 0;
    pool_free(&pool);
    return true;
}

#include "formats/reports/export.h"

#include "common/core/geometry/ball.h"
#include "common/data/framing.h"
#include "common/moments/harmonics/angular.h"
#include "formats/files/array_writer.h"
#include "formats/reports/tables.h"
#include "formats/stream/averages.h"

#include <string.h>

enum { PICTURED_IMAGES = 16 };

const char *const EXPORT_FORMAT_NAMES[] = {"npy", "mrc", "png", "csv", "text", NULL};

int export_format_of(const char *path) {
    static const struct {
        const char *extension;
        ExportFormat format;
    } known[] = {{".npy", FORMAT_NPY}, {".mrc", FORMAT_MRC}, {".mrcs", FORMAT_MRC},
                 {".map", FORMAT_MRC}, {".png", FORMAT_PNG}, {".csv", FORMAT_CSV},
                 {".txt", FORMAT_TEXT}};
    const char *extension = strrchr(path, '.');
    for (size_t i = 0; i < sizeof known / sizeof *known && extension; i++)
        if (strcasecmp(extension, known[i].extension) == 0)
            return (int)known[i].format;
    return -1;
}

/* Where images or volumes go: a picture or an array. */
typedef struct {
    const Export *export;
    Sheet own_sheet, *sheet;
    ArrayWriter array;
} Target;

static bool target_open(Target *target, const Export *export, bool is_stack, double pixel_size) {
    *target = (Target){.export = export,
                       .array = {.is_mrc = export->format == FORMAT_MRC,
                                 .is_stack = is_stack,
                                 .pixel_size = pixel_size}};
    if (export->format >= FORMAT_CSV)
        return FAIL("only moments can be written as a table");
    if (export->format != FORMAT_PNG)
        return array_writer_open(&target->array, export->path);
    target->sheet = export->gallery ? export->gallery : &target->own_sheet;
    return true;
}

static bool target_add(Target *target, const Grid *grid) {
    return target->sheet ? sheet_add(target->sheet, grid) : array_writer_add(&target->array, grid);
}

static bool target_close(Target *target, bool ok) {
    const Export *export = target->export;
    if (target->sheet)
        ok = ok && (export->gallery || sheet_write(target->sheet, export->path, (int)export->zoom));
    else
        ok = ok && array_writer_close(&target->array);
    sheet_free(&target->own_sheet);
    return ok;
}

static bool export_observations(const Export *export, Reader *reader) {
    const Setup *setup = &reader->header.setup;
    int64_t pictured =
        setup->dim == 2 && setup->model != MODEL_MTD && !export->gallery ? PICTURED_IMAGES : 1;
    int64_t left = export->count                  ? export->count
                   : export->format == FORMAT_PNG ? pictured
                                                  : INT64_MAX;
    Target target;
    Patches patches;
    ReadStatus status = READ_FAILED;
    bool ok = target_open(&target, export, true, setup->pixel_size);
    while (ok && (status = read_patches(reader, &patches)) == READ_ITEM)
        for (int64_t i = 0; i < patches.span.count && left > 0 && ok; i++, left--)
            ok = target_add(&target, &(Grid){setup->dim,
                                             {patches.size[0], patches.size[1], patches.size[2]},
                                             patches_slice(&patches, i, 1).values});
    return target_close(&target, ok && status == READ_END);
}

static bool export_grid(const Export *export, const Grid *grid) {
    Target target;
    bool ok = target_open(&target, export, false, 0) && target_add(&target, grid);
    return target_close(&target, ok);
}

/* The signal's ball, with zeros round it. */
static bool add_signal(Target *target, const Setup *setup, const Grid *signal) {
    Pool pool = {0};
    Grid cut, framed;
    bool ok = grid_new_resized(&cut, &pool, signal, signal->size[0]);
    if (ok) {
        grid_cut(&cut, setup->radius);
        ok = frame_signal(setup, &cut, &pool, &framed);
    }
    if (ok)
        grid_cut(&framed, setup->radius);
    ok = ok && target_add(target, &framed);
    pool_free(&pool);
    return ok;
}

static char separator_of(const Export *export) {
    return export->format == FORMAT_CSV ? ',' : ' ';
}

static bool export_tuple_moments(const Export *export, const Setup *setup, const Moments *moments) {
    if (export->format < FORMAT_CSV)
        return FAIL("moments at listed %s make a table: use .csv or .txt",
                    STATISTIC_NAMES[setup->statistic]);
    Output output;
    return output_open(&output, export->path, OUTPUT_TEXT) &&
           write_tuple_table(&output, separator_of(export), setup, moments, true) &&
           output_close(&output);
}

static bool export_moments(const Export *export, const Plan *plan, const Moments *moments,
                           Pool *pool) {
    if (setup_has(&plan->setup, HAS_TUPLES))
        return export_tuple_moments(export, &plan->setup, moments);
    const Layout *layout = plan->layout;
    int angles =
        export->angles ? (int)export->angles : max_int(64, 2 * layout->basis.top_degree + 2);
    Grid table;
    if (!angular_moments(layout, moments->values, (int)export->order, angles, pool, &table))
        return false;
    Output output;
    if (export->format >= FORMAT_CSV)
        return output_open(&output, export->path, OUTPUT_TEXT) &&
               write_angular_table(&output, separator_of(export), &layout->basis,
                                   (int)export->order, &table) &&
               output_close(&output);
    if (export->format == FORMAT_PNG) { /* the outermost ring or shell */
        table.values += volume_of(table.size) / table.size[2] * (table.size[2] - 1);
        table.size[2] = 1;
        table.dim = 2;
    }
    return export_grid(export, &table);
}

static bool export_estimate(const Export *export, const Reader *reader, const Estimate *estimate) {
    const Setup *setup = &reader->header.setup;
    Pool pool = {0};
    Average average = {.signal = estimate->signal};
    bool ok = reader->header.kind == KIND_MOMENTS
                  ? export_moments(export, &reader->plan, &estimate->moments, &pool)
                  : signal_to_input_units(setup, &average.signal) &&
                        export_averages(export, setup, &average);
    pool_free(&pool);
    return ok;
}

/* One scale bar serves a sheet, so signals with different pixels get none. */
static void label_signal(Sheet *sheet, const Setup *setup, int index, const Average *average) {
    sheet->pixel_size =
        !sheet->panel_count || pixel_sizes_agree(sheet->pixel_size, setup->pixel_size)
            ? setup->pixel_size
            : 0;
    if (setup->classes && setup->has_halves)
        sheet_caption(sheet, "%d: %.0f %.0f%%", class_number(index), average->copies,
                      100 * average->share);
    else if (setup->classes)
        sheet_caption(sheet, "%d: %.0f%%", class_number(index), 100 * average->share);
}

bool export_averages(const Export *export, const Setup *setup, const Average *averages) {
    Setup boxed = *setup;
    if (export->box) {
        boxed.framing = framing_in_place(setup);
        boxed.framing.box = (int)export->box;
    }
    Target target;
    bool ok = target_open(&target, export, setup->classes > 0, setup->pixel_size);
    framed_origin(&boxed, target.array.origin);
    for (int index = 0; index < class_count(setup) && ok; index++) {
        if (target.sheet)
            label_signal(target.sheet, setup, index, &averages[index]);
        ok = add_signal(&target, &boxed, &averages[index].signal);
    }
    return target_close(&target, ok);
}

ArrayWriter framed_writer(const Setup *setup) {
    ArrayWriter writer = {.is_mrc = true, .pixel_size = setup->pixel_size};
    framed_origin(setup, writer.origin);
    return writer;
}

static bool export_classes(const void *export, const Setup *setup, const Average *averages) {
    return export_averages(export, setup, averages);
}

bool export_stream(const Export *export, Reader *reader) {
    if (reader->header.kind == KIND_OBSERVATIONS)
        return export_observations(export, reader);
    bool live = reader->header.running && !export->gallery && strcmp(export->path, "-") != 0;
    if (reader->header.setup.classes) {
        const Average *averages =
            watch_averages(reader, &reader->pool, live ? export_classes : NULL, export);
        return averages && (live || export_averages(export, &reader->header.setup, averages));
    }
    Estimate estimate = {0};
    ReadStatus status;
    int64_t count = 0;
    bool ok = true;
    for (; ok && (status = read_estimate(reader, &estimate)) == READ_ITEM; count++)
        ok = !live || export_estimate(export, reader, &estimate);
    if (ok && status == READ_FAILED && live && count)
        failure_set("%s; %s holds the last whole estimate", failure_message(), export->path);
    ok = ok && status == READ_END && (count > 0 || FAIL("the stream holds nothing to export")) &&
         (live || export_estimate(export, reader, &estimate));
    estimate_free(&estimate);
    return ok;
}

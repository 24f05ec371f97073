#include "common/cli/paths.h"
#include "common/core/geometry/spline.h"
#include "common/core/measure/correlation.h"
#include "common/data/framing.h"
#include "filters/shared/average_notes.h"
#include "filters/shared/box_option.h"
#include "filters/shared/given_mask.h"
#include "filters/shared/hand_choice.h"
#include "filters/shared/map_size.h"
#include "filters/shared/stage.h"
#include "formats/reports/export.h"
#include "formats/stream/averages.h"

#include <limits.h>

/* The sums and their frame are each as large as the room for solving, so neither is kept twice. */
static const AlignedSums *add_up(Reader *reader) {
    reader->adds_up = true;
    Batch batch = {0};
    Ledger counted = {0};
    for (int64_t repeated; has_item(read_batch(reader, &batch));) {
        require(ledger_merge(&counted, &batch.ledger, &repeated));
        if (repeated >= 0)
            die("%s: observation %lld of its source is counted twice, which would overstate the "
                "resolution",
                reader->input.name, (long long)repeated);
    }
    ledger_free(&counted);
    ledger_free(&batch.ledger);
    frame_free(&reader->frame);
    return reader->aligned;
}

/* With classes, each name ends in the number of its class. */
static void name_half(const char *prefix, const Setup *setup, int reference, char path[PATH_MAX]) {
    char suffix[16] = "";
    if (setup->classes)
        snprintf(suffix, sizeof suffix, "_%d", class_number(reference / HALVES));
    if (snprintf(path, PATH_MAX, "%s%d%s.mrc", prefix, reference % HALVES + 1, suffix) >= PATH_MAX)
        die_of_usage("--halves is too long for a file name");
    claim_output(path);
}

static void rank_by_copies(Setup *setup, Average *averages) {
    double copies[MAX_CLASSES];
    int order[MAX_CLASSES];
    for (int index = 0; index < setup->classes; index++)
        copies[index] = averages[index].copies;
    rank_classes(copies, setup->classes, order);
    require(keep_classes(setup, averages, order, setup->classes));
}

static void write_half(const char *path, const Setup *setup, const Average *average, int half) {
    Pool pool = {0};
    Grid framed;
    ArrayWriter array = framed_writer(setup);
    require(frame_signal(setup,
                         *setup->symmetry ? &average->unmasked[half] : &average->halves[half],
                         &pool, &framed) &&
            array_writer_open(&array, path));
    output_mark_implied(&array.output);
    require(array_writer_add(&array, &framed) && array_writer_close(&array));
    pool_free(&pool);
}

int main(int argc, char **argv) {
    const char *halves = NULL, *mask_path = NULL;
    bool is_provisional = false, fits_radius = false;
    int64_t box = 0;
    const Option options[] = {
        {"--halves", "PREFIX", "also write the halves, as PREFIX1.mrc and PREFIX2.mrc",
         .text = &halves, .unrecorded = true},
        mask_option(&mask_path, "give the resolution within this mask, corrected for it"),
        box_option(&box),
        {"--fit-radius", NULL, "give a map the radius that just holds its molecule",
         .flag = &fits_radius},
        provisional_option(&is_provisional),
        {0},
    };
    const Filter filter = {
        "average-aligned", "[FILE]...",
        "Turn the sums of aligned copies into a signal, and say how far to trust it.", options,
        WRITES_STREAM};
    Command command = parse_command(&filter, argc, argv);
    const Kernels *kernels = kernels_choose();
    require_usage(kernels);
    Reader reader;
    open_sums(&reader, &command, true);
    Setup setup = reader.header.setup;
    setup.framing.box = (int)box;
    check_box(box, &setup);
    if (fits_radius && !setup.is_projected)
        die_of_usage("--fit-radius is for maps from projections");
    static char half_paths[MAX_REFERENCES][PATH_MAX];
    int half_count = halves ? reference_count(&setup) : 0;
    for (int reference = 0; reference < half_count; reference++)
        name_half(halves, &setup, reference, half_paths[reference]);
    if (halves)
        claim_operands(&command, NULL);
    Average *averages = POOL_NEW(&reader.pool, Average, class_count(&setup));
    require(averages);
    const Grid *mask = read_given_mask(mask_path, &setup, signal_side(setup.radius), &reader.pool);
    const AlignedSums *sums = add_up(&reader);

    require(average_sums(&setup, kernels, sums, &reader.pool, averages));
    for (Average *own = averages; own < averages + class_count(&setup) && mask; own++)
        require(average_is_empty(own) ||
                move_curve_into_mask(own->halves, setup.radius, mask, own->correlation));
    for (Average *own = averages; own < averages + class_count(&setup); own++)
        require(average_measure_cones(own, setup.radius, mask, NULL));
    for (int index = 0; index < class_count(&setup) && setup.is_projected; index++)
        if (setup.will_flip[index])
            flip_average(&setup, &averages[index]);
    if (mask && setup.will_flip[0])
        flip_grid(&setup, mask);
    if (setup.will_rank)
        rank_by_copies(&setup, averages);
    if (is_provisional)
        report_provisionally();
    if (!fits_radius || !is_provisional)
        tell_averages(&setup, kernels, sums, averages, mask);
    Header header = reader.header;
    header.setup = setup_of_result(&setup);
    header.setup.has_halves = true;
    if (fits_radius)
        fit_map_size(&header.setup, averages, &reader.pool);
    else if (setup.is_projected)
        check_map_size(&setup, averages);
    outputs_hold();
    for (int reference = 0; reference < half_count; reference++)
        write_half(half_paths[reference], &header.setup, &averages[reference / HALVES],
                   reference % HALVES);
    Writer writer;
    open_output(&writer, &command, header, KIND_SIGNAL);
    require(write_averages(&writer, averages) && writer_close(&writer) && outputs_release());
    reader_close(&reader);
    return 0;
}

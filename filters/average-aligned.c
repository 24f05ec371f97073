#include "common/cli/paths.h"
#include "common/core/base/text.h"
#include "filters/shared/stage.h"
#include "formats/files/array_writer.h"

#include <limits.h>

/* A start is cut off over about this share of its period. */
#define NEAR_OUTLINE 0.85
/* The share by which the negative cubes of a map's values must outweigh the positive. */
#define MOSTLY_NEGATIVE 0.3

static void add_up(Reader *reader, AlignedSums *total) {
    Batch batch = {0};
    Ledger counted = {0};
    for (int64_t repeated; has_item(read_batch(reader, &batch));) {
        require(ledger_merge(&counted, &batch.ledger, &repeated));
        if (repeated >= 0)
            die("%s: observation %lld of its source is counted twice, which would overstate the "
                "resolution",
                reader->input.name, (long long)repeated);
        aligned_sums_add(total, reader->aligned);
    }
    ledger_free(&counted);
    ledger_free(&batch.ledger);
}

static void tell(const Setup *setup, const Average *average) {
    int side = average->signal.size[0];
    char curve[MESSAGE_SIZE] = "", angstroms[64] = "";
    for (int shell = 1; shell <= side / 2; shell++)
        text_append(curve, sizeof curve, " %.2f", average->correlation[shell]);
    double resolution = average_resolution(average);
    if (setup->pixel_size > 0)
        text_append(angstroms, sizeof angstroms, " (%.3g angstroms)",
                    resolution * setup->pixel_size);
    const char *name = signal_dim(setup) == 2 ? "FRC" : "FSC";
    note("%.0f copies; evidence for a signal %.1f, where %g is needed", average->copies,
         average->parameters.evidence, LEAST_EVIDENCE);
    note("%s of the halves at 1 to %d cycles in %d pixels:%s", name, side / 2, side, curve);
    if (resolution == average->agreement) {
        warning("resolution %.3g pixels%s, which is as far as independent starts agree. The start "
                "was not confirmed, and the halves share it, so their %s shows no more than that",
                resolution, angstroms, name);
        return;
    }
    if (resolution == average->cut_off)
        note("resolution %.3g pixels%s, where the input was low-passed", resolution, angstroms);
    else
        note("resolution %.3g pixels%s, %s %s %s 0.143", resolution, angstroms,
             resolution > 2 ? "where the" : "the limit of the pixels: the", name,
             resolution > 2 ? "falls to" : "stays above");
    if (resolution > setup->radius)
        warning("the halves agree only on a shape of %.3g pixels, which is more than the radius: "
                "the result shows no detail; more copies are needed",
                resolution);
    else if (average->agreement > 0)
        warning("the start was not confirmed, so the map may be wrong");
    else if (setup->outline > 0 && resolution > NEAR_OUTLINE * setup->outline)
        warning("the halves agree little beyond the outline of %.3g pixels that they shared from "
                "the start, which is no evidence; the map may be wrong",
                setup->outline);
}

/* A molecule is denser than its solvent, which the map has at 0. */
static void check_sign(const Setup *setup, const Grid *map) {
    double scale = sqrt(mean_square(map->values, volume_of(map->size))), cubes = 0, sizes = 0;
    for (size_t i = 0; i < volume_of(map->size); i++) {
        cubes += pow(map->values[i] / scale, 3);
        sizes += pow(fabs(map->values[i] / scale), 3);
    }
    if (setup->is_projected && setup->has_ctf && cubes < -MOSTLY_NEGATIVE * sizes)
        warning("the map is negative: the particles have the wrong sign. Dark particles need "
                "--invert, and bright ones do not");
}

static void name_halves(const char *prefix, const Command *command, char paths[HALVES][PATH_MAX]) {
    for (int half = 0; half < HALVES; half++) {
        if (snprintf(paths[half], PATH_MAX, "%s%d.mrc", prefix, half + 1) >= PATH_MAX)
            die_of_usage("--halves is too long for a file name");
        claim_output(paths[half]);
    }
    claim_operands(command, NULL);
}

static void write_half(const char *path, const Setup *setup, const Grid *signal) {
    ArrayWriter array = {.is_mrc = true, .pixel_size = setup->pixel_size};
    require(array_writer_open(&array, path) && array_writer_add(&array, signal) &&
            array_writer_close(&array));
}

int main(int argc, char **argv) {
    const char *halves = NULL;
    bool is_provisional = false;
    const Option options[] = {
        {"--halves", "PREFIX", "also write the halves, as PREFIX1.mrc and PREFIX2.mrc",
         .text = &halves, .unrecorded = true},
        provisional_option(&is_provisional),
        {0},
    };
    const Filter filter = {
        "average-aligned", "[FILE]...",
        "Turn the sums of aligned copies into a signal, and say how far to trust it.", options,
        WRITES_STREAM};
    Command command = parse_command(&filter, argc, argv);
    static char half_paths[HALVES][PATH_MAX];
    if (halves)
        name_halves(halves, &command, half_paths);
    const Kernels *kernels = kernels_choose();
    require_usage(kernels);
    Reader reader;
    open_sums(&reader, &command, true);
    const Setup *setup = &reader.header.setup;
    AlignedSums *sums = aligned_sums_new(&reader.pool, setup);
    require(sums);
    add_up(&reader, sums);

    Estimate estimate = {0};
    require(average_sums(setup, kernels, sums, &reader.pool, &estimate.average));
    estimate.signal = estimate.average.signal;
    if (is_provisional)
        report_provisionally();
    tell(setup, &estimate.average);
    check_sign(setup, &estimate.signal);
    outputs_hold();
    for (int half = 0; half < HALVES && halves; half++)
        write_half(half_paths[half], setup,
                   &estimate.average.parameters.signals[own_reference(half)]);
    Header header = reader.header;
    header.setup = setup_of_result(setup);
    header.setup.has_halves = true;
    Writer writer;
    open_output(&writer, &command, header, KIND_SIGNAL);
    require(write_estimate(&writer, NULL, &estimate) && writer_close(&writer) && outputs_release());
    reader_close(&reader);
    return 0;
}

#include "common/core/base/text.h"
#include "common/data/doubt.h"
#include "common/sharpen/local.h"
#include "common/sharpen/sharpen.h"
#include "filters/shared/average_notes.h"
#include "filters/shared/deposition.h"
#include "filters/shared/given_mask.h"
#include "filters/shared/half_maps.h"
#include "filters/shared/hand_choice.h"
#include "formats/reports/export.h"
#include "formats/stream/averages.h"

typedef struct {
    Command command;
    const char *mask;
    Deposition files;
    double b_factor, pixel_size;
    int hand;
    bool flips, flips_mask, filters_locally;
} Arguments;

static Arguments parse_arguments(int argc, char **argv) {
    Arguments given = {.b_factor = NAN, .hand = HAND_UNASKED};
    const Option options[] = {
        hand_option(&given.hand),
        {"--flip", NULL, "the same as --hand flip", .flag = &given.flips},
        {"--b-factor", "B", "in square angstroms; negative sharpens (default: fitted)",
         .real = &given.b_factor, .min = -1e5, .max = 1e5},
        {"--filter-locally", NULL, "low-pass each point at its own resolution",
         .flag = &given.filters_locally},
        mask_option(&given.mask, "use this mask (default: an automatic one)"),
        {"--flip-mask", NULL, "that mask was made before the map was flipped",
         .flag = &given.flips_mask},
        {"--write-mask", "FILE", "also write the mask, as MRC", .text = &given.files.mask_path,
         .file = FILE_WRITTEN, .unrecorded = true},
        {"--fsc", "FILE", "also write the curves, as .xml for the EMDB, .star or .csv",
         .text = &given.files.curves_path, .file = FILE_WRITTEN, .unrecorded = true},
        {"--local-resolution", "FILE", "also write that, as an MRC map in angstroms",
         .text = &given.files.local_path, .file = FILE_WRITTEN, .unrecorded = true},
        {"--pixel-size", "A", "in angstroms (default: from the input)", .real = &given.pixel_size,
         .min = 1e-6, .max = 1e6},
        {0},
    };
    const Filter filter = {"sharpen-map", "[FILE | HALF1 HALF2]",
                           "Mask and sharpen a map, and give its resolution within the mask.",
                           options, WRITES_STREAM};
    given.command = parse_command(&filter, argc, argv);
    if (export_format_of(given.command.output) >= FORMAT_CSV)
        die_of_usage("give -o a name that ends in .mrc, .npy, .png or .orb");
    deposition_check_names(given.files.curves_path, given.files.local_path);
    if (given.flips && given.hand != HAND_UNASKED)
        die_of_usage("give --flip or --hand, not both");
    return given;
}

static void tell(const Setup *setup, const char *name, const Sharpening *sharpening,
                 const Average *average) {
    note("%s%s within the mask", name, resolution_text(setup, average).text);
    tell_directions(setup, average, name);
    if (sharpening->has_b_factor || sharpening->b_factor == sharpening->fitted_b_factor)
        note("%sB factor %.0f square angstroms", name, sharpening->b_factor);
    else if (!isnan(sharpening->fitted_b_factor))
        note("%sB factor %.0f square angstroms; the fitted %.0f would raise the noise too far",
             name, sharpening->b_factor, sharpening->fitted_b_factor);
    else if (setup->pixel_size > 0)
        note("%sno B factor, since too few shells lie beyond %g angstroms to fit one", name,
             GUINIER_START);
    else
        note("%sno B factor, since the pixel size is unknown", name);
    if (doubt_of(setup, average) != SOUND)
        warning("%s%s", name, doubt_text(doubt_of(setup, average)));
}

static void write_result(const Command *command, const HalfMaps *maps) {
    int format = export_format_of(command->output);
    if (format >= 0) {
        Export export = {.path = command->output, .format = (ExportFormat)format};
        require(export_averages(&export, &maps->header.setup, maps->averages));
        return;
    }
    Writer writer;
    open_output(&writer, command, maps->header, KIND_SIGNAL);
    require(write_averages(&writer, maps->averages) && writer_close(&writer));
}

/* Files of halves are always judged. A stream has been, by the run that made it. */
static bool chooses_flip(const Arguments *given, const Setup *setup, const char *name,
                         const Average *average) {
    if (setup->dim != 3 || (given->hand == HAND_UNASKED && given->command.file_count < HALVES))
        return given->flips;
    double evidence;
    require(weigh_hand(setup, &average->signal, average_resolution(average), &evidence));
    bool flips = given->flips || given->hand == HAND_FLIP ||
                 (given->hand == HAND_AUTO && is_left_handed(evidence));
    tell_hand(name, evidence, flips);
    return flips;
}

static void finish_class(Arguments *given, const Setup *setup, int index, Sharpening sharpening,
                         Average *average) {
    char name[32] = "";
    if (setup->classes)
        text_append(name, sizeof name, "class %d: ", class_number(index));
    Pool pool = {0};
    Grid periods = {0};
    const Average before = *average;
    const Grid shared_mask = sharpening.mask;
    require(grid_new_resized(&sharpening.mask, &pool, &shared_mask, shared_mask.size[0]));
    bool flips = chooses_flip(given, setup, name, average);
    if (given->flips_mask)
        flip_grid(setup, &sharpening.mask);
    require((!given->files.local_path && !given->filters_locally) ||
            measure_local_resolution(setup, average, &pool, &periods));
    sharpening.periods = given->filters_locally ? &periods : NULL;
    require(sharpen_average(setup, &sharpening, average) &&
            average_measure_cones(average, setup->radius, &sharpening.mask, NULL));
    tell(setup, name, &sharpening, average);
    if (flips) {
        flip_average(setup, average);
        flip_grid(setup, &sharpening.mask);
    }
    if (flips && periods.values)
        flip_grid(setup, &periods);
    deposition_add(&given->files, index, average, before.correlation, &sharpening.mask, &periods);
    pool_free(&pool);
}

int main(int argc, char **argv) {
    Arguments given = parse_arguments(argc, argv);
    HalfMaps maps;
    half_maps_read(&maps, &given.command, given.pixel_size);
    const Setup *setup = &maps.header.setup;
    if ((given.flips || given.flips_mask || given.hand != HAND_UNASKED) && setup->dim != 3)
        die_of_usage("--flip is for maps, and so is --hand, but this is an image");
    Sharpening sharpening = {.has_mask = given.mask != NULL,
                             .has_b_factor = !isnan(given.b_factor),
                             .b_factor = given.b_factor};
    if (sharpening.has_b_factor && given.b_factor != 0 && setup->pixel_size == 0)
        die_of_usage("--b-factor needs the pixel size; add --pixel-size");
    if (given.mask)
        sharpening.mask =
            *read_given_mask(given.mask, setup, maps.averages->signal.size[0], &maps.pool);
    else
        require(
            grid_new_cube(&sharpening.mask, &maps.pool, setup->dim, maps.averages->signal.size[0]));

    outputs_hold();
    deposition_open(&given.files, setup, &given.command);
    for (int index = 0; index < class_count(setup); index++)
        finish_class(&given, setup, index, sharpening, &maps.averages[index]);
    deposition_close(&given.files);
    write_result(&given.command, &maps);
    require(outputs_release());
    pool_free(&given.files.pool);
    half_maps_free(&maps);
    return 0;
}

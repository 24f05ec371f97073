#include "common/core/base/text.h"
#include "common/data/doubt.h"
#include "common/data/framing.h"
#include "common/sharpen/sharpen.h"
#include "filters/shared/average_notes.h"
#include "filters/shared/given_mask.h"
#include "filters/shared/half_maps.h"
#include "formats/reports/export.h"
#include "formats/stream/averages.h"

typedef struct {
    Command command;
    const char *mask, *written_mask;
    double b_factor, pixel_size;
    bool flips;
} Arguments;

static Arguments parse_arguments(int argc, char **argv) {
    Arguments given = {.b_factor = NAN};
    const Option options[] = {
        {"--flip", NULL, "give the map its other hand", .flag = &given.flips},
        {"--b-factor", "B", "in square angstroms; negative sharpens (default: fitted)",
         .real = &given.b_factor, .min = -1e5, .max = 1e5},
        mask_option(&given.mask, "use this mask (default: an automatic one)"),
        {"--write-mask", "FILE", "also write the mask, as MRC", .text = &given.written_mask,
         .file = FILE_WRITTEN, .unrecorded = true},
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
    return given;
}

static void tell(const Setup *setup, int index, const Sharpening *sharpening,
                 const Average *average) {
    char name[32] = "";
    if (setup->classes)
        text_append(name, sizeof name, "class %d: ", class_number(index));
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
        Export export = {.path = command->output, .format = (ExportFormat)format, .zoom = 1};
        require(export_averages(&export, &maps->header.setup, maps->averages));
        return;
    }
    Writer writer;
    open_output(&writer, command, maps->header, KIND_SIGNAL);
    require(write_averages(&writer, maps->averages) && writer_close(&writer));
}

int main(int argc, char **argv) {
    Arguments given = parse_arguments(argc, argv);
    HalfMaps maps;
    half_maps_read(&maps, &given.command, given.pixel_size);
    const Setup *setup = &maps.header.setup;
    if (given.flips && setup->dim != 3)
        die_of_usage("--flip is for maps, but this is an image");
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
    ArrayWriter masks = framed_writer(setup);
    require(!given.written_mask || array_writer_open(&masks, given.written_mask));
    for (int index = 0; index < class_count(setup); index++) {
        Average *average = &maps.averages[index];
        require(sharpen_average(setup, &sharpening, average));
        require(average_measure_cones(average, setup->radius, &sharpening.mask, NULL));
        Grid framed;
        require(!given.written_mask ||
                (frame_levels(setup, &sharpening.mask, 0, &maps.pool, &framed) &&
                 array_writer_add(&masks, &framed)));
        tell(setup, index, &sharpening, average);
        for (int k = 0; k <= HALVES && given.flips; k++)
            flip_grid(setup, k < HALVES ? &average->halves[k] : &average->signal);
    }
    require(!given.written_mask || array_writer_close(&masks));
    write_result(&given.command, &maps);
    require(outputs_release());
    half_maps_free(&maps);
    return 0;
}

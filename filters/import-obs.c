#include "common/cli/progress.h"
#include "filters/shared/file_options.h"
#include "filters/shared/stage.h"
#include "formats/files/importer.h"

#include <unistd.h>

typedef struct {
    Command command;
    Setup setup;
    RasterOptions reading;
    Importer importer;
    Writer writer;
} Run;

static void parse_arguments(Run *run, int argc, char **argv) {
    ImportOptions *import = &run->importer.options;
    Setup *setup = &run->setup;
    *import = (ImportOptions){.bin = 1, .shard = {0, 1}};
    setup->sigma = SIGMA_UNKNOWN;
    int model = MODEL_SE;
    int64_t dim = 0;
    const Option options[] = {
        {"--dim", "2|3", "images or volumes (default: by the shape)", .integer = &dim, .min = 2,
         .max = 3},
        {"--model", "so|se|mtd", "centred, shifted (default) or many copies", .choice = &model,
         .choices = MODEL_NAMES},
        {"--sigma", "S", "of the noise, before binning", .real = &setup->sigma, .max = 1e30},
        {"--radius", "R", "of a copy, in pixels after binning", .real = &setup->radius,
         .min = MIN_RADIUS, .max = MAX_RADIUS_2D},
        raw_option(&run->reading),
        bytes_option(&run->reading),
        {"--pixel-size", "A", "in angstroms, before binning", .real = &setup->pixel_size,
         .min = 1e-9, .max = 1e12},
        {"--offset", "B", "subtract this background level", .real = &import->offset, .min = -1e30,
         .max = 1e30},
        {"--invert", NULL, "then change the sign, for dark particles", .flag = &import->invert},
        {"--bin", "N", "shrink N times by Fourier cropping", .integer = &import->bin, .min = 1,
         .max = 64},
        {"--tile", "SIDE", "mtd: of the patches, without their overlap", .integer = &import->tile,
         .min = 8, .max = MAX_SIDE},
        {"--skip-bad", NULL, "leave out patches with NaN or infinity", .flag = &import->skip_bad},
        wedge_option(&setup->wedge),
        shard_option(&import->shard),
        skip_option(&import->skip),
        {0},
    };
    const Filter filter = {"import-obs", "[FILE]...",
                           "Turn MRC, NPY, PNG, JPEG, PGM, TIFF or raw files into observations.",
                           options};
    run->command = parse_command(&filter, argc, argv);
    setup->model = (Model)model;
    run->reading.dim = (int)dim;
    import->are_fields = model == MODEL_MTD;
    import->radius = setup->radius;
    if (import->tile && model != MODEL_MTD)
        die_of_usage("--tile needs --model mtd");
    require_usage(raster_check_raw_shape(&run->reading));
    if (!run->command.file_count && isatty(STDIN_FILENO))
        die_of_usage("give a file, or - for standard input; try --help");
    require_separate_output(&run->command);
}

static bool emit(void *context, const Patches *patches) {
    Run *run = context;
    progress_show(run->importer.emitted, run->writer.header.expected, "patches");
    require(write_patches(&run->writer, patches));
    return true;
}

/* The first file settles what the options left open. */
static void start_output(Run *run, const Raster *raster) {
    Setup *setup = &run->setup;
    setup->dim = run->reading.dim = raster->dim;
    if (wedge_is_set(setup->wedge) && setup->dim != 3)
        die_of_usage("--wedge is for volumes, but these are images; see --dim");
    if (setup->radius > 0)
        require_usage(setup_check_radius(setup->dim, setup->radius));
    Header header = {.setup = *setup};
    double bin = (double)run->importer.options.bin;
    header.setup.pixel_size =
        bin * (setup->pixel_size > 0 ? setup->pixel_size : raster->pixel_size);
    if (setup->sigma > 0)
        header.setup.sigma /= pow(bin, setup->dim / 2.0);
    if (run->command.file_count <= 1)
        header.expected = importer_expected(&run->importer, raster);
    open_output(&run->writer, &run->command, header, KIND_OBSERVATIONS);
}

static void import_file(Run *run, const char *path) {
    Raster raster;
    bool ok = raster_open(&raster, path, &run->reading);
    if (ok && !run->writer.sequence)
        start_output(run, &raster);
    double first_size = run->writer.header.setup.pixel_size / (double)run->importer.options.bin;
    if (ok && run->setup.pixel_size == 0 && first_size > 0 && raster.pixel_size > 0 &&
        fabs(raster.pixel_size / first_size - 1) > 0.01)
        warning("%s: its pixel size is %g, but that of the first file is %g", path,
                raster.pixel_size, first_size);
    raster.options.dim = run->reading.dim;
    for (bool more = true; ok && more;)
        ok = importer_run(&run->importer, &raster) && raster_next(&raster, &more);
    if (!ok)
        die("%s: %s", raster.bytes.input.name, failure_message());
    raster_close(&raster);
}

int main(int argc, char **argv) {
    Run run = {.importer = {.emit = emit, .context = &run}};
    parse_arguments(&run, argc, argv);
    for (int i = 0; i < input_count(&run.command); i++)
        import_file(&run, input_path(&run.command, i));
    progress_clear();
    if (run.importer.bad)
        warning("left out %lld patches that hold NaN or infinity", (long long)run.importer.bad);
    if (run.importer.passed_over < run.importer.options.skip)
        die("--skip is more than the %lld patches of this run",
            (long long)run.importer.passed_over);
    require(writer_close(&run.writer, true));
    buffer_free(&run.importer.pixels);
    return 0;
}

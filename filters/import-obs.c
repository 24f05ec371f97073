#include "common/cli/events.h"
#include "common/cli/progress.h"
#include "filters/shared/description.h"
#include "filters/shared/file_options.h"

#include <unistd.h>

static void parse_arguments(Import *run, int argc, char **argv) {
    ImportOptions *import = &run->importer.options;
    Setup *setup = &run->setup;
    *import = (ImportOptions){.bin = 1, .shard = {0, 1}};
    setup->sigma = SIGMA_UNKNOWN;
    int model = -1;
    int64_t dim = 0;
    const char *micrographs = NULL, *coordinates = NULL;
    const Option options[] = {
        {"--dim", "2|3", "images or volumes (default: by the shape)", .integer = &dim, .min = 2,
         .max = 3},
        {"--model", "so|se|mtd", "centred, shifted (default) or many copies", .choice = &model,
         .choices = MODEL_NAMES},
        {"--sigma", "S", "of the noise, before binning", .real = &setup->sigma, .max = 1e30},
        {"--radius", "R", "of a copy, in pixels after binning", .real = &setup->radius,
         .min = MIN_RADIUS, .max = MAX_RADIUS_2D},
        {"--diameter", "A", "the same in angstroms, from side to side", .real = &run->diameter,
         .min = 1e-9, .max = 1e12},
        raw_option(&run->reading),
        bytes_option(&run->reading),
        array_option(&run->reading),
        {"--pixel-size", "A", "in angstroms, before binning", .real = &setup->pixel_size,
         .min = 1e-9, .max = 1e12},
        {"--offset", "B", "subtract this background level", .real = &import->offset, .min = -1e30,
         .max = 1e30},
        {"--invert", NULL, "then change the sign, for dark particles", .flag = &import->invert},
        {"--bin", "N", "shrink N times by Fourier cropping", .integer = &import->bin, .min = 1,
         .max = MAX_BIN},
        {"--tile", "SIDE", "mtd: of the patches, without their overlap", .integer = &import->tile,
         .min = 8, .max = MAX_SIDE},
        {"--box", "SIDE", "picks: of the cuts, after binning (default 4 R)", .integer = &run->box,
         .min = 8, .max = 4096},
        {"--whole", NULL, "picks: leave out the copies that an edge cuts",
         .flag = &run->wants_whole_copies},
        {"--micrographs", "FILE", "picks: the table of their micrographs, with the CTF",
         .text = &micrographs, .file = FILE_READ},
        {"--coordinates", "STEPS", "picks: scale=F, swap, flip-x, flip-y or shift=X:Y",
         .text = &coordinates},
        {"--describe", NULL, "print what the first file settles, and write no stream",
         .flag = &run->only_describes},
        {"--guess-radius", NULL, "the same, with a rough radius from the first items",
         .flag = &run->guesses_radius},
        {"--measure", NULL, "print how many pixels the stream would have, and write none",
         .flag = &run->only_measures},
        {"--first-item", "N", "count the items from N, to go on after another stream",
         .integer = &run->importer.earlier_items, .max = MAX_COUNT / 2.0},
        {"--skip-bad", NULL, "leave out patches with NaN or infinity", .flag = &import->skip_bad},
        wedge_option(&setup->wedge),
        shard_option(&import->shard),
        skip_option(&import->skip),
        {0},
    };
    const Filter filter = {
        "import-obs", "[FILE]...",
        "Turn stacks, micrographs, tomograms or tables of them into observations.", options,
        WRITES_STREAM};
    run->command = parse_command(&filter, argc, argv);
    run->has_model = model >= 0;
    setup->model = run->has_model ? (DataModel)model : MODEL_SE;
    run->reading.dim = (int)dim;
    import->are_fields = run->reading.is_tiled = model == MODEL_MTD;
    if (setup->radius > 0 && run->diameter > 0)
        die_of_usage("give --radius or --diameter, not both");
    if (run->guesses_radius && (setup->radius > 0 || run->diameter > 0))
        die_of_usage("--guess-radius takes neither --radius nor --diameter");
    if (run->box % 2)
        die_of_usage("--box must be even");
    if (import->tile && model != MODEL_MTD)
        die_of_usage("--tile needs --model mtd");
    require_usage(raster_check_raw_shape(&run->reading));
    if (!run->command.file_count && isatty(STDIN_FILENO))
        die_of_usage("give a file, or - for standard input; try --help");
    require_usage(!coordinates || remapping_parse(&run->picks.remapping, coordinates));
    run->micrographs.files = (const char *const *)run->command.files;
    run->micrographs.file_count = run->command.file_count;
    require(!micrographs || listing_read_catalogue(micrographs, &run->micrographs));
}

static void finish(Import *run, int64_t first_item) {
    pick_check_conclude(&run->picks);
    if (halves_are_lopsided((double)run->halves[0], (double)run->halves[1]) && run->halves[0] &&
        run->halves[1])
        warning("_rlnRandomSubset puts %lld rows in one half and %lld in the other, so the smaller "
                "limits the resolution; remove that column",
                (long long)run->halves[0], (long long)run->halves[1]);
    if (!run->has_started)
        die("the tables have no rows");
    if (run->last_unfit && !run->importer.numbered)
        die("no micrograph has a fit of its CTF; check the pixel size and the optics, and see "
            "estimate-ctf --plot");
    if (run->cut_copies)
        note("left out %lld picks whose copies an edge cuts", (long long)run->cut_copies);
    if (run->importer.bad)
        warning("left out %lld patches that hold NaN or infinity", (long long)run->importer.bad);
    if (run->importer.passed_over < run->importer.options.skip)
        die("--skip is more than the %lld patches of this run",
            (long long)run->importer.passed_over);
    require(writer_close(&run->writer));
    event_send("imported",
               json_pack("{sI}", "items", (json_int_t)(run->importer.earlier_items - first_item)));
}

int main(int argc, char **argv) {
    Import run = {0};
    parse_arguments(&run, argc, argv);
    int64_t first_item = run.importer.earlier_items;
    for (int i = 0; i < input_count(&run.command); i++)
        import_file(&run, input_path(&run.command, i));
    progress_clear();
    if (run.guesses_radius)
        import_describe_by_guess(&run);
    if (run.only_measures) {
        printf("pixels %.0f\n", run.pixels);
        flush_stdout();
    } else {
        finish(&run, first_item);
    }
    importer_free(&run.importer);
    catalogue_free(&run.micrographs);
    return 0;
}

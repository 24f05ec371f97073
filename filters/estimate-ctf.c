#include "common/cli/exit.h"
#include "common/cli/progress.h"
#include "filters/shared/file_options.h"
#include "filters/shared/micrographs.h"
#include "formats/files/sheet.h"
#include "formats/reports/ctf_table.h"

#include <unistd.h>

enum { PICTURE_SIDE = 512, MOST_PICTURED = 100 };

typedef struct {
    Command command;
    Ctf optics;
    double tolerance; /* in per cent */
    const char *plot;
    Micrographs micrographs;
    CtfTable table;
    Sheet sheet;
    int64_t count, fitted;
} Run;

static void parse_arguments(Run *run, int argc, char **argv) {
    Micrographs *micrographs = &run->micrographs;
    run->optics = (Ctf){.aberration = -1, .amplitude_contrast = USUAL_AMPLITUDE_CONTRAST};
    micrographs->shard = (Shard){0, 1};
    const Option options[] = {
        {"--voltage", "KV", "of the microscope", .real = &run->optics.kilovolts, .min = 20,
         .max = 3000},
        {"--cs", "MM", "its spherical aberration", .real = &run->optics.aberration, .max = 20},
        {"--amplitude-contrast", "A", "as a share (default 0.1)",
         .real = &run->optics.amplitude_contrast, .max = 0.99},
        {"--pixel-size", "A", "in angstroms (default: from the files)",
         .real = &micrographs->pixel_size, .min = MIN_CTF_PIXEL, .max = MAX_CTF_PIXEL},
        {"--tolerance", "PERCENT", "a defocus that is less sure is no fit (default 1)",
         .real = &run->tolerance, .min = 0.01, .max = 10},
        {"--spectra", NULL, "the files are centred spectra of amplitudes",
         .flag = &micrographs->are_spectra},
        {"--plot", "FILE", "also draw each spectrum beside its fit, as PNG", .text = &run->plot,
         .file = FILE_WRITTEN},
        raw_option(&micrographs->reading),
        bytes_option(&micrographs->reading),
        array_option(&micrographs->reading),
        shard_option(&micrographs->shard),
        {0},
    };
    const Filter filter = {
        "estimate-ctf", "[FILE]...",
        "Estimate the defocus of each micrograph, as a STAR table or, by the name, CSV.", options,
        WRITES_OTHER};
    run->command = parse_command(&filter, argc, argv);
    if (run->optics.kilovolts == 0 || run->optics.aberration < 0)
        die_of_usage("--voltage and --cs are required; try --help");
    require_usage(raster_check_raw_shape(&micrographs->reading));
    if (!run->command.file_count && isatty(STDIN_FILENO))
        die_of_usage("give a file, or - for standard input; try --help");
}

static void fit_micrograph(void *context, const char *name, const Periodogram *periodogram) {
    Run *run = context;
    bool draws = run->plot && run->count < MOST_PICTURED;
    Pool pool = {0};
    Grid picture;
    CtfFit fit;
    require(!draws || grid_new_cube(&picture, &pool, 2, PICTURE_SIDE));
    require(
        fit_ctf(periodogram, &run->optics, run->tolerance / 100, &fit, draws ? &picture : NULL) ||
        FAIL_IN(name));
    if (fit.fault)
        warning_of_omission((Omission){name, fit.fault}, "%s is marked as no fit: %s", name,
                            fit.fault);
    require(ctf_table_add(&run->table, name, periodogram->pixel_size, &fit) &&
            (!draws || sheet_add(&run->sheet, &picture)));
    pool_free(&pool);
    run->fitted += !fit.fault;
    progress_show(++run->count, run->command.file_count / run->micrographs.shard.count,
                  "micrographs");
}

int main(int argc, char **argv) {
    Run run = {.tolerance = 1, .micrographs = {.take = fit_micrograph, .context = &run}};
    parse_arguments(&run, argc, argv);
    require(ctf_table_open(&run.table, run.command.output));
    for (int i = 0; i < input_count(&run.command); i++)
        micrographs_read(&run.micrographs, input_path(&run.command, i));
    progress_clear();
    if (run.plot && run.count > MOST_PICTURED)
        note("the picture shows the first %d micrographs", MOST_PICTURED);
    outputs_hold();
    require((!run.sheet.panel_count || sheet_write(&run.sheet, run.plot, 1)) &&
            ctf_table_close(&run.table) && outputs_release());
    note("fitted %lld of %lld micrographs", (long long)run.fitted, (long long)run.count);
    sheet_free(&run.sheet);
    micrographs_free(&run.micrographs);
    return 0;
}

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
    double tolerance; /* in per cent */
    const char *plot;
    Micrographs micrographs;
    CtfTable table;
    Sheet sheet;
    int64_t count, fitted, shifted, tilted;
    double shifts, tilts; /* their sums, in degrees */
} Run;

static void parse_arguments(Run *run, int argc, char **argv) {
    Micrographs *micrographs = &run->micrographs;
    Ctf *optics = &micrographs->optics;
    *optics = (Ctf){.kilovolts = NAN, .aberration = NAN, .amplitude_contrast = NAN};
    micrographs->shard = (Shard){0, 1};
    const Option options[] = {
        {"--voltage", "KV", "of the microscope (default: from a table)", .real = &optics->kilovolts,
         .min = MIN_VOLTAGE, .max = MAX_VOLTAGE},
        {"--cs", "MM", "its spherical aberration", .real = &optics->aberration,
         .max = MAX_ABERRATION},
        {"--amplitude-contrast", "A", "as a share (default: from a table, or 0.1)",
         .real = &optics->amplitude_contrast, .max = 0.99},
        {"--pixel-size", "A", "in angstroms (default: from the files)",
         .real = &micrographs->pixel_size, .min = MIN_CTF_PIXEL, .max = MAX_CTF_PIXEL},
        {"--tolerance", "PERCENT", "a defocus that is less sure is no fit (default 1)",
         .real = &run->tolerance, .min = 0.01, .max = 10},
        {"--spectra", NULL, "the files are centred spectra of amplitudes",
         .flag = &micrographs->are_spectra},
        {"--skip-bad", NULL, "mark micrographs with NaN or infinity as no fit",
         .flag = &micrographs->skips_bad},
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
    require_usage(raster_check_raw_shape(&micrographs->reading));
    if (!run->command.file_count && isatty(STDIN_FILENO))
        die_of_usage("give a file, or - for standard input; try --help");
}

static void fit_micrograph(void *context, const Facts *micrograph, const Periodogram *periodogram) {
    Run *run = context;
    const char *name = micrograph->name;
    bool draws = run->plot && run->count < MOST_PICTURED;
    Pool pool = {0};
    Grid picture;
    CtfFit fit = {"it holds NaN or infinity", .ctf = micrograph->ctf};
    require(!draws || grid_new_cube(&picture, &pool, 2, PICTURE_SIDE));
    require(!periodogram ||
            fit_ctf(periodogram, &micrograph->ctf, run->tolerance / 100, &fit,
                    draws ? &picture : NULL) ||
            FAIL_IN(name));
    if (fit.fault)
        warning_of_omission((Omission){name, fit.fault}, "%s is marked as no fit: %s", name,
                            fit.fault);
    require(ctf_table_add(&run->table, micrograph, &fit) &&
            (!draws || sheet_add(&run->sheet, &picture)));
    pool_free(&pool);
    run->shifted += fit.ctf.phase_shift != 0;
    run->shifts += fit.ctf.phase_shift;
    run->tilted += stage_tilt(&fit.ctf) > 0;
    run->tilts += stage_tilt(&fit.ctf);
    run->fitted += !fit.fault;
    progress_show(++run->count, run->command.file_count / run->micrographs.shard.count,
                  "micrographs");
}

static void tell_fits(const Run *run) {
    note("fitted %lld of %lld micrographs", (long long)run->fitted, (long long)run->count);
    if (run->shifted)
        note("%lld of them have a phase shift, of %.0f degrees on average; with no phase plate, "
             "that is the amplitude contrast of stain",
             (long long)run->shifted, run->shifts / (double)run->shifted);
    if (run->tilted)
        note("%lld of them are tilted, by %.0f degrees on average, so each particle gets the "
             "defocus of its own place",
             (long long)run->tilted, run->tilts / (double)run->tilted);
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
    tell_fits(&run);
    sheet_free(&run.sheet);
    micrographs_free(&run.micrographs);
    return 0;
}

#include "common/cli/exit.h"
#include "common/cli/progress.h"
#include "common/cli/threads.h"
#include "common/core/geometry/kept_facts.h"
#include "filters/shared/file_options.h"
#include "filters/shared/micrographs.h"
#include "formats/files/sheet.h"
#include "formats/reports/ctf_table.h"

#include <unistd.h>

enum { PICTURE_SIDE = 512, MOST_PICTURED = 100 };

/* A micrograph that has been read. */
typedef struct {
    KeptFacts kept;
    Periodogram periodogram;
    bool is_bad;
    CtfFit fit;
    Grid picture; /* it has values if it is to be drawn */
} Waiting;

typedef struct {
    Command command;
    int64_t threads;
    Waiting *waiting; /* one for each thread */
    int waiting_count;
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
        threads_option(&run->threads),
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

static void write_fit(Run *run, const Waiting *micrograph) {
    const char *name = micrograph->kept.facts.name;
    const CtfFit fit = micrograph->fit;
    if (fit.fault)
        warning_of_omission((Omission){name, fit.fault}, "%s is marked as no fit: %s", name,
                            fit.fault);
    require(ctf_table_add(&run->table, &micrograph->kept.facts, &fit) &&
            (!micrograph->picture.values || sheet_add(&run->sheet, &micrograph->picture)));
    run->shifted += fit.ctf.phase_shift != 0;
    run->shifts += fit.ctf.phase_shift;
    run->tilted += stage_tilt(&fit.ctf) > 0;
    run->tilts += stage_tilt(&fit.ctf);
    run->fitted += !fit.fault;
    progress_show(++run->count, run->command.file_count / run->micrographs.shard.count,
                  "micrographs");
}

static bool fit_micrograph(Waiting *micrograph, double tolerance) {
    const Facts *facts = &micrograph->kept.facts;
    micrograph->fit = (CtfFit){"it holds NaN or infinity", .ctf = facts->ctf};
    return micrograph->is_bad ||
           fit_ctf(&micrograph->periodogram, &facts->ctf, tolerance, &micrograph->fit,
                   micrograph->picture.values ? &micrograph->picture : NULL) ||
           FAIL_IN(facts->name);
}

static void fit_waiting(Run *run) {
    Pool pool = {0};
    for (int i = 0; i < run->waiting_count; i++) {
        run->waiting[i].picture = (Grid){0};
        require(!run->plot || run->count + i >= MOST_PICTURED ||
                grid_new_cube(&run->waiting[i].picture, &pool, 2, PICTURE_SIDE));
    }
    TeamFailure failure = {0};
#pragma omp parallel for num_threads(run->threads)
    for (int i = 0; i < run->waiting_count; i++)
        team_check(&failure, fit_micrograph(&run->waiting[i], run->tolerance / 100));
    require(team_succeeded(&failure));
    for (int i = 0; i < run->waiting_count; i++)
        write_fit(run, &run->waiting[i]);
    run->waiting_count = 0;
    pool_free(&pool);
}

static void take_micrograph(void *context, const Facts *facts, Periodogram *periodogram) {
    Run *run = context;
    Waiting *micrograph = &run->waiting[run->waiting_count++];
    require(kept_facts_set(&micrograph->kept, facts));
    micrograph->is_bad = !periodogram;
    if (periodogram) {
        Periodogram spare = micrograph->periodogram;
        micrograph->periodogram = *periodogram;
        *periodogram = spare;
    }
    if (run->waiting_count == run->threads)
        fit_waiting(run);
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
    Run run = {.tolerance = 1, .micrographs = {.take = take_micrograph, .context = &run}};
    parse_arguments(&run, argc, argv);
    Pool pool = {0};
    run.threads = start_threads(run.threads);
    run.waiting = POOL_NEW(&pool, Waiting, run.threads);
    require(run.waiting && ctf_table_open(&run.table, run.command.output));
    for (int i = 0; i < input_count(&run.command); i++)
        micrographs_read(&run.micrographs, input_path(&run.command, i));
    fit_waiting(&run);
    progress_clear();
    if (run.plot && run.count > MOST_PICTURED)
        note("the picture shows the first %d micrographs", MOST_PICTURED);
    outputs_hold();
    require((!run.sheet.panel_count || sheet_write(&run.sheet, run.plot, 1)) &&
            ctf_table_close(&run.table) && outputs_release());
    tell_fits(&run);
    sheet_free(&run.sheet);
    micrographs_free(&run.micrographs);
    for (int i = 0; i < run.threads; i++) {
        kept_facts_free(&run.waiting[i].kept);
        periodogram_free(&run.waiting[i].periodogram);
    }
    pool_free(&pool);
    return 0;
}

#include "common/cli/interrupt.h"
#include "common/cli/progress.h"
#include "common/cli/threads.h"
#include "common/moments/refine/refine.h"
#include "filters/shared/stage.h"

static bool show_step(int64_t steps, int64_t max_steps) {
    progress_show(steps, max_steps, "steps");
    return !stop_requested();
}

static RefineOptions parse_arguments(int argc, char **argv, Command *command) {
    RefineOptions refine = {.smoothing = 1, .observe = show_step};
    int64_t poses = 0, steps = 0, restarts = 0, threads = 0;
    const Option options[] = {
        {"--steps", "N", "most steps of one fit (default: by their cost)", .integer = &steps,
         .min = 1, .max = 1e8},
        {"--poses", "N", "that the model averages (default: by their cost)", .integer = &poses,
         .min = 1, .max = 4096},
        {"--smoothing", "X", "a factor on the roughness penalty (default 1)",
         .real = &refine.smoothing, .max = 1e12},
        {"--restarts", "N", "also fit from N random signals; keep the best", .integer = &restarts,
         .max = 1e6},
        {"--seed", "K", "of the restarts (default 0)", .integer = &refine.seed, .max = 0x1p63},
        threads_option(&threads),
        {0},
    };
    const Filter filter = {"refine-signal", "[FILE]...",
                           "Fit the signal to the moments, allowing for the anchor's blur.",
                           options, WRITES_SAME_DATA};
    *command = parse_command(&filter, argc, argv);
    refine.poses = (int)poses;
    refine.steps = (int)steps;
    refine.restarts = (int)restarts;
    refine.threads = start_threads(threads);
    return refine;
}

static void report_fit(const RefineReport *report) {
    note("chi^2 per entry %.3g before and %.3g after %lld steps at %d poses%s", report->chi2_before,
         report->chi2_after, (long long)report->steps, report->poses,
         report->kept_start ? "; the signal is unchanged" : "");
    if (stop_requested())
        warning("interrupted; writing the best signal so far");
    if (report->chi2_after > POOR_FIT)
        warning("the fit stays poor (chi^2 per entry %.3g), so do not trust the result; try "
                "--restarts or more --steps, and check the radius, "
                "sigma and the background",
                report->chi2_after);
}

int main(int argc, char **argv) {
    Command command;
    RefineOptions options = parse_arguments(argc, argv, &command);
    const Kernels *kernels = kernels_choose();
    require_usage(kernels);
    Reader reader;
    open_input(&reader, &command, KIND_SIGNAL);
    if (!reader.header.setup.accumulated)
        die("%s holds a signal but no moments to fit; it must come from sync-rings or fm-invert",
            reader.input.name);

    Writer writer;
    open_output(&writer, &command, reader.header, KIND_SIGNAL);
    Estimate estimate = {0};
    for (;;) {
        ReadStatus status = read_estimate(&reader, &estimate);
        if (stop_requested() || !has_item(status))
            break;
        RefineReport report;
        interrupt_catch();
        require(refine_signal(&reader.plan, kernels, &estimate.moments, &options, &estimate.signal,
                              &report));
        report_fit(&report);
        estimate.chi2_before = report.chi2_before;
        estimate.chi2_after = report.chi2_after;
        require(write_estimate(&writer, &reader.plan, &estimate));
    }
    require(writer_close(&writer));
    estimate_free(&estimate);
    reader_close(&reader);
    return 0;
}

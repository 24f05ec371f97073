#include "filters/shared/stage.h"

#include "common/cli/progress.h"
#include "common/core/base/stop.h"
#include "common/core/base/text.h"
#include "formats/stream/averages.h"

void open_any_input(Reader *reader, const Command *command) {
    require(reader_open(reader, (const char *const *)command->files, command->file_count, NULL));
}

/* The filters that take a stream of this kind to the next kind. */
static const char *next_filters(const Setup *setup, Kind kind) {
    if (kind == KIND_OBSERVATIONS)
        return "accum-autocorr";
    if (setup_has(setup, HAS_REFERENCE))
        return kind == KIND_SUMS ? "average-aligned" : NULL;
    if (kind == KIND_SUMS)
        return setup->debiased ? "extract-moments" : "debias | extract-moments";
    if (kind == KIND_MOMENTS)
        return setup->dim == 2 ? "bispec-invert" : "fm-invert";
    return setup->dim == 2 ? "sync-rings" : NULL;
}

void require_kind(const Reader *reader, Kind wanted) {
    const Header *header = &reader->header;
    if (header->kind == wanted)
        return;
    char missing[128] = "";
    for (Kind kind = header->kind; kind < wanted; kind++)
        if (next_filters(&header->setup, kind))
            text_append(missing, sizeof missing, "%s%s", *missing ? " | " : "",
                        next_filters(&header->setup, kind));
    const char *held = header->kind == KIND_SIGNAL ? "a signal" : KIND_NAMES[header->kind];
    if (*missing)
        die("%s holds %s, not %s%s: put %s before this filter", reader->input.name, held,
            wanted == KIND_SIGNAL ? "a " : "", KIND_NAMES[wanted], missing);
    die("%s holds %s, not %s: the stages are out of order; this filter goes after %s",
        reader->input.name, held, KIND_NAMES[wanted],
        wanted == KIND_OBSERVATIONS ? "gen-obs or import-obs"
                                    : next_filters(&header->setup, wanted - 1));
}

void open_input(Reader *reader, const Command *command, Kind wanted) {
    open_any_input(reader, command);
    require_kind(reader, wanted);
}

Average *read_result_with_halves(Reader *reader, Pool *pool) {
    require_kind(reader, KIND_SIGNAL);
    if (!reader->header.setup.has_halves)
        die("%s does not come from average-aligned, so it has no halves", reader->input.name);
    Average *averages = read_averages(reader, pool);
    require(averages);
    return averages;
}

void open_sums(Reader *reader, const Command *command, bool aligned) {
    open_any_input(reader, command);
    if (aligned && reader->header.kind != KIND_SUMS)
        die("%s holds no sums: this filter goes after accum-aligned or accum-slices",
            reader->input.name);
    require_kind(reader, KIND_SUMS);
    if (setup_has(&reader->header.setup, HAS_REFERENCE) != aligned)
        die("%s holds sums from %s: use %s", reader->input.name,
            aligned                             ? "accum-autocorr"
            : reader->header.setup.is_projected ? "accum-slices"
                                                : "accum-aligned",
            next_filters(&reader->header.setup, KIND_SUMS));
}

void require_harmonics(const Reader *reader, int dim) {
    const Setup *setup = &reader->header.setup;
    if (setup->dim != dim)
        die("%s is %d-D: use %s", reader->input.name, setup->dim,
            dim == 2 ? "fm-invert" : "bispec-invert | sync-rings");
    if (setup->accumulated && setup_has(setup, HAS_TUPLES))
        die("%s holds moments at listed %s, not on rings or shells: run accum-autocorr without "
            "--%s",
            reader->input.name, STATISTIC_NAMES[setup->statistic],
            STATISTIC_NAMES[setup->statistic]);
}

void open_output(Writer *writer, const Command *command, Header header, Kind kind) {
    header.kind = kind;
    require(writer_open(writer, command->output, OUTPUT_BINARY, &header, command->history));
}

bool has_item(ReadStatus status) {
    require(status != READ_FAILED);
    return status == READ_ITEM;
}

StopCause stop_cause(void) {
    StopCause cause;
    snprintf(cause.text, sizeof cause.text, "%s",
             stop_requested() ? "interrupted" : failure_message());
    return cause;
}

void close_sums(Writer *writer, bool finished, const StopCause *cause, int64_t observations) {
    if (!finished && observations == 0)
        die("%s", cause->text);
    require(finished ? writer_close(writer) : writer_close_unfinished(writer, cause->text));
    if (!finished)
        die("%s; wrote the sums of %lld observations, marked unfinished", cause->text,
            (long long)observations);
    progress_clear();
}

void pass_on_observations(Reader *reader, const Command *command) {
    Writer writer;
    open_output(&writer, command, reader->header, KIND_OBSERVATIONS);
    for (Patches patches; has_item(read_patches(reader, &patches));)
        require(write_patches(&writer, &patches));
    require(writer_close(&writer));
}

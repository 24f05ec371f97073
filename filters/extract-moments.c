#include "common/cli/relay.h"
#include "common/core/base/text.h"
#include "common/moments/estimate/estimator.h"
#include "filters/shared/stage.h"
#include "formats/reports/tables.h"

#include <string.h>

enum { AS_STREAM, AS_TEXT, AS_CSV };
static const char *const FORMATS[] = {"orb", "text", "csv", NULL};

typedef struct {
    int format;
    const Plan *plan;
    Writer writer; /* tables use only its output */
    int64_t count;
} Emitter;

static void emit(Emitter *emitter, const Moments *moments) {
    if (emitter->format == AS_STREAM)
        require(write_estimate(&emitter->writer, emitter->plan, &(Estimate){.moments = *moments}));
    else
        require(write_tuple_table(&emitter->writer.output, emitter->format == AS_CSV ? ',' : ' ',
                                  &emitter->plan->setup, moments, emitter->count == 0));
    emitter->count++;
}

static void start_output(Emitter *emitter, const Command *command, const Reader *reader,
                         bool running) {
    Header header = reader->header;
    header.running = running;
    emitter->plan = &reader->plan;
    const char *extension = strrchr(command->output, '.');
    if (emitter->format < 0 && extension)
        emitter->format = text_choice(extension + 1, FORMATS);
    if (emitter->format < 0)
        emitter->format = setup_has(&header.setup, HAS_SHELLS) ? AS_STREAM : AS_TEXT;
    if (emitter->format == AS_STREAM) {
        open_output(&emitter->writer, command, header, KIND_MOMENTS);
        return;
    }
    relay_enable(false);
    claim_operands(command, NULL); /* a table is no stream */
    if (setup_has(&header.setup, HAS_SHELLS))
        die_of_usage("tables are for --points and --lags; export-frames writes ring and shell "
                     "moments as CSV");
    require(output_open(&emitter->writer.output, command->output, OUTPUT_TEXT));
}

int main(int argc, char **argv) {
    bool running = false;
    Emitter emitter = {.format = -1};
    const Option options[] = {
        {"--running", NULL, "a fresh estimate after every batch", .flag = &running},
        {"--format", "orb|text|csv", "default: text for points and lags, else orb",
         .choice = &emitter.format, .choices = FORMATS},
        {0},
    };
    const Filter filter = {"extract-moments", "[FILE]...",
                           "Turn sums into moments with standard errors.", options,
                           WRITES_SAME_DATA};
    Command command = parse_command(&filter, argc, argv);
    Reader reader;
    open_sums(&reader, &command, false);
    if (!reader.header.setup.debiased && reader.header.setup.sigma != 0)
        die("the sums still hold their noise terms: put debias before this filter (debias --sigma "
            "0 leaves them in)");
    Estimator *estimator = estimator_new(&reader.pool, &reader.plan);
    require(estimator);
    start_output(&emitter, &command, &reader, running);

    Batch batch = {0};
    Ledger counted = {0};
    Moments moments;
    bool repeats = false;
    while (has_item(read_batch(&reader, &batch))) {
        int64_t repeated;
        require(ledger_merge(&counted, &batch.ledger, &repeated));
        repeats |= repeated >= 0;
        estimator_add(estimator, &batch);
        if (running && estimator_moments(estimator, &moments))
            emit(&emitter, &moments);
    }
    require(estimator_moments(estimator, &moments));
    if (repeats)
        warning("some observations are counted twice, so the standard errors are too small");
    if (!estimator_check(estimator, &moments))
        warning("%s", failure_message());
    if (!running)
        emit(&emitter, &moments);
    require(emitter.format == AS_STREAM ? writer_close(&emitter.writer)
                                        : output_close(&emitter.writer.output));
    ledger_free(&counted);
    ledger_free(&batch.ledger);
    reader_close(&reader);
    return 0;
}

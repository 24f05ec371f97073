#include "filters/shared/stage.h"

static void report_damage(const char *message) {
    warning("%s; keeping its whole batches", message);
}

int main(int argc, char **argv) {
    bool salvage = false;
    const Option options[] = {
        {"--salvage", NULL, "keep the whole batches of cut or unfinished runs", .flag = &salvage},
        {0},
    };
    const Filter filter = {"merge-accum", "[FILE]...", "Add up the sums of several runs.", options,
                           WRITES_SAME_DATA};
    Command command = parse_command(&filter, argc, argv);
    Reader reader;
    require(reader_open(&reader, (const char *const *)command.files, command.file_count,
                        salvage ? report_damage : NULL));
    require_kind(&reader, KIND_SUMS);

    /* Batches stay apart, because their spread gives the standard errors. */
    Header header = reader.header;
    header.expected = 0;
    Writer writer;
    open_output(&writer, &command, header, KIND_SUMS);
    Batch batch = {0};
    Ledger counted = {0};
    int64_t observations = 0, batches = 0, repeated;
    for (; has_item(read_batch(&reader, &batch)); batches++) {
        require(ledger_merge(&counted, &batch.ledger, &repeated));
        if (repeated >= 0)
            die("%s: it repeats a batch that is already counted (observation %lld of its source)",
                reader.input.name, (long long)repeated);
        require(reader.aligned ? write_aligned_batch(&writer, &batch, reader.aligned)
                               : write_batch(&writer, &reader.plan, &batch));
        observations += batch.observations;
    }
    require(writer_close(&writer));
    if (salvage)
        note("kept %lld observations in %lld batches", (long long)observations, (long long)batches);
    ledger_free(&counted);
    ledger_free(&batch.ledger);
    reader_close(&reader);
    return 0;
}

#include "common/core/base/text.h"
#include "filters/shared/stage.h"
#include "formats/reports/selection.h"
#include "formats/stream/averages.h"

static void tell(const Selection *selection, const char *things) {
    if (selection->kept == 0)
        die("none of the %lld %s is of those classes", (long long)selection->seen, things);
    note("kept %lld of %lld %s", (long long)selection->kept, (long long)selection->seen, things);
}

static void select_from_table(Selection *selection, const Command *command) {
    Output output;
    require(output_open(&output, command->output, OUTPUT_TEXT) &&
            select_rows(selection, *command->files, &output));
    tell(selection, "rows");
    require(output_close(&output));
}

static void select_from_observations(Selection *selection, Reader *reader, const char *poses,
                                     const Command *command) {
    Header header = reader->header;
    header.expected = 0;
    Writer writer;
    open_output(&writer, command, header, KIND_OBSERVATIONS);
    require(select_observations(selection, reader, poses, &writer));
    tell(selection, "items");
    require(writer_close(&writer));
}

static void select_from_result(Selection *selection, Reader *reader, const Command *command) {
    require_kind(reader, KIND_SIGNAL);
    if (!reader->header.setup.has_halves && !reader->header.setup.classes)
        die("%s has no classes", reader->input.name);
    Average *averages = read_averages(reader, &reader->pool);
    Header header = reader->header;
    require(averages && select_averages(selection, &header.setup, averages));
    Writer writer;
    open_output(&writer, command, header, KIND_SIGNAL);
    require(write_averages(&writer, averages) && writer_close(&writer));
}

int main(int argc, char **argv) {
    const char *list = NULL, *poses = NULL;
    const Option options[] = {
        {"--keep", "LIST", "the classes, such as 1,3,5-8; 0 is junk", .text = &list},
        {"--poses", "FILE", "observations: take their classes from this CSV list", .text = &poses,
         .file = FILE_READ},
        {0},
    };
    const Filter filter = {
        "select-classes", "[FILE]...",
        "Pass on chosen classes of observations, of a result or of a STAR table.", options,
        WRITES_STREAM};
    Command command = parse_command(&filter, argc, argv);
    Selection selection = {0};
    if (!list)
        die_of_usage("--keep is required; try --help");
    require_usage(selection_parse(&selection, list));
    if (text_ends_with(input_path(&command, 0), ".star")) {
        if (command.file_count > 1 || poses)
            die_of_usage("give a STAR table alone");
        select_from_table(&selection, &command);
        return 0;
    }
    if (text_ends_with(command.output, ".star"))
        die_of_usage("a stream gives a stream; export-frames makes a STAR table of that");
    Reader reader;
    open_any_input(&reader, &command);
    if (reader.header.kind == KIND_OBSERVATIONS)
        select_from_observations(&selection, &reader, poses, &command);
    else if (poses)
        die_of_usage("--poses is for observations");
    else
        select_from_result(&selection, &reader, &command);
    reader_close(&reader);
    return 0;
}

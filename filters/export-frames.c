#include "common/cli/paths.h"
#include "common/core/base/text.h"
#include "filters/shared/box_option.h"
#include "filters/shared/stage.h"
#include "formats/reports/export.h"
#include "formats/reports/stack_table.h"

#include <string.h>

static void export_files(const Export *export, const Command *command) {
    Reader reader;
    open_any_input(&reader, command);
    if (reader.header.kind == KIND_SUMS || reader.header.kind == KIND_RINGS)
        require_kind(&reader, reader.header.kind + 1);
    if (export->box && reader.header.kind != KIND_SIGNAL)
        die_of_usage("--box is for signals");
    check_box(export->box, &reader.header.setup);
    require(export_stream(export, &reader));
    reader_close(&reader);
}

/* NAME.star gets NAME.mrcs beside it. */
static void export_with_table(const Command *command, int64_t count) {
    static char stack[PATH_MAX];
    if (snprintf(stack, sizeof stack, "%.*s.mrcs", (int)(strlen(command->output) - strlen(".star")),
                 command->output) >= PATH_MAX)
        die_of_usage("-o is too long for a file name");
    claim_output(stack);
    claim_operands(command, NULL);
    Reader reader;
    open_any_input(&reader, command);
    outputs_hold();
    require(export_stack_table(&reader, command->output, stack, count) && outputs_release());
    reader_close(&reader);
}

int main(int argc, char **argv) {
    Export export = {.order = 2};
    int format = -1;
    const Option options[] = {
        {"--format", "npy|mrc|png|csv|text", "default: by the extension of -o", .choice = &format,
         .choices = EXPORT_FORMAT_NAMES},
        {"--count", "N", "only the first N observations", .integer = &export.count, .min = 1,
         .max = MAX_COUNT},
        box_option(&export.box),
        {"--zoom", "N", "PNG: enlarge each pixel N times", .integer = &export.zoom, .min = 1,
         .max = 64},
        {"--order", "2|3", "moments: M2 (default) or M3", .integer = &export.order, .min = 2,
         .max = 3},
        {"--angles", "N", "moments: samples of each angle", .integer = &export.angles, .min = 2,
         .max = 8192},
        {0},
    };
    const Filter filter = {"export-frames", "[FILE]...",
                           "Write a signal, observations or moments as MRC, NPY, PNG or a table.",
                           options, WRITES_OTHER};
    Command command = parse_command(&filter, argc, argv);
    if (format < 0 && text_ends_with(command.output, ".star")) {
        export_with_table(&command, export.count);
        return 0;
    }
    if (format < 0 && (format = export_format_of(command.output)) < 0)
        die_of_usage("give -o a name that ends in .mrc, .mrcs, .star, .npy, .png, .csv or .txt, or "
                     "give --format");
    export.path = command.output;
    export.format = (ExportFormat)format;
    if (format != FORMAT_PNG || command.file_count < 2) {
        export_files(&export, &command);
        return 0;
    }

    /* Several files make one picture, side by side. */
    Sheet gallery = {0};
    export.gallery = &gallery;
    for (int i = 0; i < command.file_count; i++)
        export_files(&export, &(Command){.files = command.files + i, .file_count = 1});
    require(sheet_write(&gallery, export.path, (int)export.zoom));
    sheet_free(&gallery);
    return 0;
}

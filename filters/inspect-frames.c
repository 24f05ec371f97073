#include "filters/shared/stage.h"
#include "formats/reports/inventory.h"
#include "formats/reports/print.h"

int main(int argc, char **argv) {
    bool json = false;
    const Option options[] = {{"--json", NULL, "one JSON object", .flag = &json}, {0}};
    const Filter filter = {"inspect-frames", "[FILE]...",
                           "Say what a stream holds and whether it is whole.", options,
                           WRITES_OTHER};
    Command command = parse_command(&filter, argc, argv);
    Output output;
    require(output_open(&output, command.output, OUTPUT_TEXT));

    Reader reader;
    bool whole,
        opened = reader_open(&reader, (const char *const *)command.files, command.file_count, NULL);
    require(print_report(&output, take_inventory(&reader, opened, &whole),
                         json ? PRINT_JSON : PRINT_LINES));
    require(output_close(&output));
    reader_close(&reader);
    require(whole);
    return 0;
}

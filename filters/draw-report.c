#include "filters/shared/stage.h"
#include "formats/files/typed_text.h"
#include "formats/reports/page.h"
#include "formats/reports/poses.h"
#include "formats/stream/averages.h"

static void add_observations(Page *page, const char *path) {
    Reader reader;
    require(reader_open(&reader, &path, 1, NULL));
    require_kind(&reader, KIND_OBSERVATIONS);
    for (Patches patches; has_item(read_patches(&reader, &patches));)
        require(page_add_patches(page, &reader.header.setup, &patches));
    reader_close(&reader);
}

int main(int argc, char **argv) {
    const char *observations = NULL, *poses = NULL, *messages = NULL, *commands = NULL;
    const Option options[] = {
        {"--observations", "FILE", "show the first of these", .text = &observations,
         .file = FILE_READ},
        {"--poses", "FILE", "mark the copies in this CSV list", .text = &poses, .file = FILE_READ},
        {"--messages", "FILE", "print these notes and warnings", .text = &messages,
         .file = FILE_READ},
        {"--commands", "FILE", "print these commands", .text = &commands, .file = FILE_READ},
        {0},
    };
    const Filter filter = {"draw-report", "[FILE]",
                           "Draw one page, as SVG, about a result of average-aligned.", options,
                           WRITES_OTHER};
    Command command = parse_command(&filter, argc, argv);
    Reader reader;
    open_input(&reader, &command, KIND_SIGNAL);
    if (!reader.header.setup.has_halves)
        die("%s does not come from average-aligned, so it has no halves to report on",
            reader.input.name);
    Page page = {&reader.header.setup, .averages = read_averages(&reader, &reader.pool)};
    require(page.averages);
    if (observations)
        add_observations(&page, observations);
    require(!poses || pose_list_read(poses, page.setup->dim, page_add_copy, &page));
    require(!messages || typed_text_load(messages, &page.pool, &page.messages) ||
            FAIL_IN(messages));
    require(!commands || typed_text_load(commands, &page.pool, &page.commands) ||
            FAIL_IN(commands));
    require(page_write(&page, command.output));
    page_free(&page);
    reader_close(&reader);
    return 0;
}

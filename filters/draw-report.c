#include "common/cli/events.h"
#include "filters/shared/stage.h"
#include "formats/files/typed_text.h"
#include "formats/page/layout.h"
#include "formats/reports/pose_reader.h"

typedef struct {
    Command command;
    const char *sharpened, *observations, *poses, *copies, *messages, *events, *commands;
    bool lacks_result, shows_local_resolution;
    int64_t refresh;
} Arguments;

static Arguments parse_arguments(int argc, char **argv) {
    Arguments given = {0};
    const Option options[] = {
        {"--sharpened", "FILE", "show this stream of sharpen-map as the map",
         .text = &given.sharpened, .file = FILE_READ},
        {"--local-resolution", NULL, "colour the surfaces by that",
         .flag = &given.shows_local_resolution},
        {"--observations", "FILE", "show the first of these", .text = &given.observations,
         .file = FILE_READ},
        {"--poses", "FILE", "mark the copies in this CSV list, and plot their views",
         .text = &given.poses, .file = FILE_READ},
        {"--copies", "FILE", "average these projections by their views", .text = &given.copies,
         .file = FILE_READ},
        {"--messages", "FILE", "print these notes and warnings", .text = &given.messages,
         .file = FILE_READ},
        {"--events", "FILE", "the same from the filters' JSON events", .text = &given.events,
         .file = FILE_READ},
        {"--commands", "FILE", "print these commands", .text = &given.commands, .file = FILE_READ},
        {"--refresh", "SECONDS", "a browser loads the page again after so long",
         .integer = &given.refresh, .min = 1, .max = 86400},
        {"--no-result", NULL, "read no result, and show only what was said",
         .flag = &given.lacks_result},
        {0},
    };
    const Filter filter = {
        "draw-report", "[FILE]",
        "Draw one page about a result of average-aligned, as SVG or, by the name, HTML.", options,
        WRITES_OTHER};
    given.command = parse_command(&filter, argc, argv);
    if (given.copies && !given.poses)
        die_of_usage("--copies needs --poses");
    if (given.lacks_result &&
        (given.command.file_count || given.sharpened || given.observations || given.poses))
        die_of_usage("--no-result takes only messages, events and commands");
    return given;
}

static void add_sharpened(Page *page, const char *path) {
    Reader reader;
    require(reader_open(&reader, &path, 1, NULL));
    page->sharpened = read_result_with_halves(&reader, &page->pool);
    require(setups_agree(page->setup, &reader.header.setup) || FAIL_IN(path));
    reader_close(&reader);
}

static void add_observations(Page *page, const char *path) {
    Reader reader;
    require(reader_open(&reader, &path, 1, NULL));
    require_kind(&reader, KIND_OBSERVATIONS);
    for (Patches patches; has_item(read_patches(&reader, &patches));)
        for (int64_t i = 0; i < patches.span.count; i++) {
            Patches patch = patches_slice(&patches, i, 1);
            require(excerpts_add(&page->excerpts, &reader.header.setup, &patch));
        }
    reader_close(&reader);
}

static void add_projections(Page *page, const char *path) {
    Reader reader;
    require(reader_open(&reader, &path, 1, NULL));
    require_kind(&reader, KIND_OBSERVATIONS);
    const Setup *setup = &reader.header.setup;
    if (!*page->setup->symmetry || setup->dim != 2)
        die("--copies is for a map from projections, and takes the stream that accum-slices read");
    require(page_start_views(page));
    for (Patches patches;
         page_wants_projections(page) && has_item(read_patches(&reader, &patches));)
        for (int64_t i = 0; i < patches.span.count; i++) {
            Patches patch = patches_slice(&patches, i, 1);
            require(page_add_to_views(page, setup, &patch));
        }
    if (page_wants_projections(page))
        die("%s lacks the copy of row %d of the poses, so they were not listed from it", path,
            page->next_row + 1);
    require(page_finish_views(page, setup));
    reader_close(&reader);
}

static Lines read_lines(const char *path, Pool *pool) {
    char *text;
    Lines lines = {0};
    require(!path || (typed_text_load(path, pool, &text) && split_lines(text, pool, &lines)) ||
            FAIL_IN(path));
    return lines;
}

static bool add_event(void *context, const json_t *event) {
    Page *page = context;
    return messages_add_event(&page->messages, event) &&
           timeline_add_event(&page->timeline, event) && tracks_add_event(&page->tracks, event);
}

static void add_messages(Page *page, const Arguments *given) {
    page->has_messages = given->messages || given->events;
    Lines lines = read_lines(given->messages, &page->pool);
    for (int i = 0; i < lines.count; i++)
        require(messages_add_line(&page->messages, lines.at[i]));
    require(!given->events || events_read(given->events, add_event, page));
}

int main(int argc, char **argv) {
    Arguments given = parse_arguments(argc, argv);
    Reader reader = {.input.descriptor = -1};
    static Page page;
    if (!given.lacks_result) {
        open_any_input(&reader, &given.command);
        require(
            page_init(&page, &reader.header.setup, read_result_with_halves(&reader, &reader.pool)));
    }
    page.refresh = (int)given.refresh;
    page.shows_local_resolution = given.shows_local_resolution;
    add_messages(&page, &given);
    if (given.sharpened)
        add_sharpened(&page, given.sharpened);
    if (given.observations)
        add_observations(&page, given.observations);
    require(!given.poses || pose_list_read(given.poses, page.setup->dim, page_add_copy, &page));
    if (given.copies)
        add_projections(&page, given.copies);
    page.commands = read_lines(given.commands, &page.pool);
    require(page_write(&page, given.command.output));
    page_free(&page);
    reader_close(&reader);
    return 0;
}

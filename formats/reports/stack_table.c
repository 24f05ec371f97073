#include "formats/reports/stack_table.h"

#include "common/cli/report.h"
#include "formats/files/array_writer.h"
#include "formats/reports/pose_star.h"
#include "formats/stream/content.h"

static bool add_items(Reader *reader, ArrayWriter *array, PoseStar *star, const char *stack,
                      int64_t most) {
    Patches patches;
    ReadStatus status;
    int64_t blank = 0;
    while ((status = read_patches(reader, &patches)) == READ_ITEM)
        for (int64_t i = 0; i < patches.span.count && (!most || array->items < most); i++) {
            Patches patch = patches_slice(&patches, i, 1);
            if (patch_is_blank(&patch))
                blank++;
            else if (!array_writer_add(
                         array, &(Grid){2, {patch.size[0], patch.size[1], 1}, patch.values}) ||
                     !pose_star_add_stacked(star, &patch, stack))
                return false;
        }
    if (blank)
        warning("left out %lld blank items", (long long)blank);
    return status == READ_END;
}

bool export_stack_table(Reader *reader, const char *table, const char *stack, int64_t count) {
    const Header *header = &reader->header;
    if (header->kind != KIND_OBSERVATIONS || header->setup.dim != 2 ||
        header->setup.model == MODEL_MTD)
        return FAIL("only 2-D particles can be written as a stack with a table");
    ArrayWriter array = {.is_mrc = true, .is_stack = true, .pixel_size = header->setup.pixel_size};
    PoseStar star;
    Output output;
    if (!output_open(&output, table, OUTPUT_TEXT) || !array_writer_open(&array, stack))
        return false;
    output_mark_implied(&array.output);
    return pose_star_open(&star, header) && add_items(reader, &array, &star, stack, count) &&
           pose_star_finish(&star, NULL, &output) && array_writer_close(&array) &&
           output_close(&output);
}

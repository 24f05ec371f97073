#include "filters/shared/cut_writer.h"

#include "common/core/base/text.h"

/* A frame takes this many copies, or one if they are large. */
enum { FRAME_COPIES = 16, LARGE_SIDE = 1024 };

void cut_writer_open(CutWriter *cuts, const Command *command, Header fields, const Setup *setup,
                     const char *poses) {
    *cuts = (CutWriter){.listed = fields};
    cuts->listed.setup = *setup;
    require(!poses ||
            pose_list_open(&cuts->list, poses, &cuts->listed, text_ends_with(poses, ".star")));
    fields.setup.model = MODEL_SE;
    fields.setup.radius = setup->radius;
    fields.setup.copies_per_pixel = 0;
    fields.expected = 0;
    open_output(&cuts->writer, command, fields, KIND_OBSERVATIONS);
}

void cut_writer_add(CutWriter *cuts, const Cutter *cutter) {
    int side = cut_side(cuts->listed.setup.radius), most = side < LARGE_SIDE ? FRAME_COPIES : 1;
    Span field = cutter->picker->field.span;
    Patches all = {.span = {field.source,
                            field.first % (MAX_COUNT / COPIES_PER_FIELD) * COPIES_PER_FIELD, 1,
                            cutter->count},
                   .item = cuts->count,
                   .size = {side, side, 1},
                   .core = {.size = {side, side, 1}},
                   .values = cutter->squares.data,
                   .facts = cutter->facts.data};
    for (int first = 0; first < cutter->count; first += most) {
        Patches frame = patches_slice(&all, first, min_int(most, cutter->count - first));
        require(write_patches(&cuts->writer, &frame));
    }
    for (int i = 0; i < cutter->count && cuts->list.setup; i++) {
        Patches patch = patches_slice(&all, i, 1);
        Copy listed = ((const Copy *)cutter->copies.data)[i];
        listed.pose = patch.facts->pose;
        require(pose_list_add(&cuts->list, &patch, &listed, 1));
    }
    cuts->count += cutter->count;
}

void cut_writer_close(CutWriter *cuts) {
    outputs_hold();
    require((!cuts->list.setup || pose_list_close(&cuts->list, NULL)) &&
            writer_close(&cuts->writer) && outputs_release());
}

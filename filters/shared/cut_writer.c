#include "filters/shared/cut_writer.h"

#include "common/core/base/text.h"

/* A frame takes this many copies, or one if they are large. */
enum { FRAME_COPIES = 16, LARGE_SIDE = 1024 };

static int frame_copies(const CutWriter *cuts) {
    return cuts->ready.size[0] < LARGE_SIDE ? FRAME_COPIES : 1;
}

void cut_writer_open(CutWriter *cuts, const Command *command, Header fields, const Setup *setup,
                     const char *poses) {
    int side = cut_side(setup->radius);
    *cuts = (CutWriter){.listed = fields,
                        .ready = {.size = {side, side, 1}, .core = {.size = {side, side, 1}}}};
    cuts->listed.setup = *setup;
    cuts->ready.values =
        POOL_NEW(&cuts->pool, float, (frame_copies(cuts) * volume_of(cuts->ready.size)));
    require(cuts->ready.values && (!poses || pose_list_open(&cuts->list, poses, &cuts->listed,
                                                            text_ends_with(poses, ".star"))));
    fields.setup.model = MODEL_SE;
    fields.setup.radius = setup->radius;
    fields.setup.copies_per_pixel = 0;
    fields.expected = 0;
    open_output(&cuts->writer, command, fields, KIND_OBSERVATIONS);
}

static void write_frame(CutWriter *cuts, const Copy *const *copies, int count) {
    Patches *ready = &cuts->ready;
    Facts facts[FRAME_COPIES];
    ready->facts = facts;
    ready->item = cuts->count;
    ready->span.count = count;
    for (int i = 0; i < count; i++)
        facts[i] = cutter_cut(&cuts->cutter, copies[i], patches_slice(ready, i, 1).values);
    require(write_patches(&cuts->writer, ready));
    for (int i = 0; i < count && cuts->list.setup; i++) {
        Patches patch = patches_slice(ready, i, 1);
        Copy listed = *copies[i];
        listed.pose = facts[i].pose;
        require(pose_list_add(&cuts->list, &patch, &listed, 1));
    }
    ready->facts = NULL;
    ready->span.first += count;
    cuts->count += count;
}

int cut_writer_add(CutWriter *cuts, Picker *picker) {
    Span field = picker->field.span;
    cuts->ready.span =
        (Span){field.source, field.first % (MAX_COUNT / COPIES_PER_FIELD) * COPIES_PER_FIELD, 1, 0};
    require(cutter_take(&cuts->cutter, picker));
    const Copy *copies = picker->outcome.copies.list.data, *waiting[FRAME_COPIES];
    int total = 0, count = 0, listed = picker->outcome.copies.count;
    for (int i = 0; i < listed; i++) {
        if (cutter_keeps(&cuts->cutter, &copies[i]))
            waiting[count++] = &copies[i];
        if (count == frame_copies(cuts) || (count && i + 1 == listed)) {
            write_frame(cuts, waiting, count);
            total += count;
            count = 0;
        }
    }
    return total;
}

void cut_writer_close(CutWriter *cuts) {
    outputs_hold();
    require((!cuts->list.setup || pose_list_close(&cuts->list, NULL)) &&
            writer_close(&cuts->writer) && outputs_release());
    transform_free(&cuts->cutter.padded);
    pool_free(&cuts->pool);
}

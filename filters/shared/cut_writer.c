#include "filters/shared/cut_writer.h"

#include "common/core/base/text.h"

#include <omp.h>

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

static void write_frame(CutWriter *cuts, const Picker *picker, const Pick *const *picks,
                        int count) {
    Patches *ready = &cuts->ready;
    Facts facts[FRAME_COPIES];
    ready->facts = facts;
    ready->item = cuts->count;
    ready->span.count = count;
    bool ok = true;
#pragma omp parallel for reduction(&& : ok) num_threads(picker->field.stage->threads)
    for (int i = 0; i < count; i++) {
        facts[i] = picker_facts(picker, picks[i], ready->size[0]);
        ok = ok && field_isolate(&picker->field, omp_get_thread_num(), picks[i],
                                 &(Grid){2,
                                         {ready->size[0], ready->size[1], 1},
                                         patches_slice(ready, i, 1).values});
    }
    require((ok || FAIL("out of memory for the copies")) && write_patches(&cuts->writer, ready));
    for (int i = 0; i < count && cuts->list.setup; i++) {
        Patches patch = patches_slice(ready, i, 1);
        require(pose_list_add(&cuts->list, &patch,
                              &(Copy){facts[i].pose, pick_probability(picks[i]), picks[i]->half,
                                      picks[i]->class_index},
                              1));
    }
    ready->facts = NULL;
    ready->span.first += count;
    cuts->count += count;
}

int cut_writer_add(CutWriter *cuts, const Picker *picker) {
    Span field = picker->field.observed.span;
    cuts->ready.span =
        (Span){field.source, field.first % (MAX_COUNT / COPIES_PER_FIELD) * COPIES_PER_FIELD, 1, 0};
    const Pick *picks = picker->picks.data, *waiting[FRAME_COPIES];
    int total = 0, count = 0;
    for (int i = 0; i < picker->pick_count; i++) {
        if (picker_keeps(picker, &picks[i]))
            waiting[count++] = &picks[i];
        if (count == frame_copies(cuts) || (count && i + 1 == picker->pick_count)) {
            write_frame(cuts, picker, waiting, count);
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
    pool_free(&cuts->pool);
}

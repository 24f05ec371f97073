#include "common/moments/accumulate/canvas.h"

#include <string.h>

static ptrdiff_t offset_of(const Canvas *canvas, const int pixel[3]) {
    return pixel[0] * canvas->step[0] + pixel[1] * canvas->step[1] + pixel[2] * canvas->step[2];
}

static ptrdiff_t position_of(const Canvas *canvas, const int pixel[3]) {
    return offset_of(canvas, pixel) - offset_of(canvas, canvas->box.lo);
}

static bool place_anchor(const Canvas *canvas, const Anchor *anchor, Buffer *offsets,
                         AnchorOffsets *placed) {
    if (!anchor)
        return true;
    if (!buffer_reserve(offsets, (size_t)anchor->tuple_count * anchor->arity, sizeof(ptrdiff_t)))
        return false;
    ptrdiff_t *offset = offsets->data;
    *placed = (AnchorOffsets){anchor->arity, anchor->tuple_count, offset};
    for (int tuple = 0; tuple < anchor->tuple_count; tuple++)
        for (int k = 0; k < anchor->arity; k++)
            *offset++ = offset_of(canvas, anchor->tuples[tuple].pixel[k]);
    return true;
}

/* Copies the patches, displaced by `shift`, to where they meet the canvas. */
static void paste(const Canvas *canvas, const int shift[3], float scale, float *pixels) {
    const Patches *patches = &canvas->task.patches;
    Box patch = {{shift[0], shift[1], shift[2]},
                 {patches->size[0], patches->size[1], patches->size[2]}};
    Box common = box_intersection(patch, canvas->box);
    ptrdiff_t step = canvas->step[0];
    FOR_EACH_ROW (start, common)
        for (int64_t index = 0; index < patches->span.count; index++) {
            const float *from = patches_slice(patches, index, 1).values + box_index(&patch, start);
            float *to = pixels + position_of(canvas, start) + index;
            for (int x = 0; x < common.size[0]; x++)
                to[x * step] = scale * from[x];
        }
}

bool canvas_fill(Canvas *canvas, const Task *task, const Anchor *anchor, const Anchor *guard,
                 float scale) {
    canvas->task = *task;
    canvas->box = box_grown(task->translations, anchor->dim,
                            reach_in_pixels((guard ? guard : anchor)->radius));
    const int *size = canvas->box.size, *period = task->patches.size;
    ptrdiff_t row = divide_up((int64_t)size[0] * task->interleave, RUN) * RUN;
    ptrdiff_t step[3] = {task->interleave, row, row * size[1]};
    bool same_steps = memcmp(step, canvas->step, sizeof step) == 0;
    memcpy(canvas->step, step, sizeof step);
    canvas->size = (size_t)(step[2] * size[2]) + RUN; /* idle lanes read past the last row */
    Box reached = box_grown(task->translations, anchor->dim, reach_in_pixels(anchor->radius));
    bool wraps =
        volume_of(box_intersection(reached, box_of_size(period)).size) < volume_of(reached.size);
    size_t total = canvas->size * (wraps ? 2 : 1);
    if ((!same_steps && !(place_anchor(canvas, anchor, &canvas->offsets, &canvas->anchor) &&
                          place_anchor(canvas, guard, &canvas->guard_offsets, &canvas->guard))) ||
        !buffer_reserve(&canvas->pixels, total + RUN, sizeof(float)))
        return false;

    float *padded = canvas->pixels.data;
    padded += -(uintptr_t)padded % (RUN * sizeof(float)) / sizeof(float);
    memset(padded, 0, canvas->size * sizeof *padded);
    paste(canvas, (int[]){0, 0, 0}, scale, padded);
    canvas->padded = canvas->wrapped = padded;
    if (!wraps)
        return true;
    float *wrapped = memcpy(padded + canvas->size, padded, canvas->size * sizeof *padded);
    Box neighbours = box_around_origin(anchor->dim, 1);
    FOR_EACH_POINT (next, neighbours)
        if (next[0] || next[1] || next[2])
            paste(canvas, (int[]){next[0] * period[0], next[1] * period[1], next[2] * period[2]},
                  scale, wrapped);
    canvas->wrapped = wrapped;
    return true;
}

void canvas_add_back(const Canvas *canvas, const float *values, float scale, float *patches) {
    Box patch = box_of_size(canvas->task.patches.size);
    Box common = box_intersection(patch, canvas->box);
    FOR_EACH_ROW (start, common)
        for (int64_t index = 0; index < canvas->task.patches.span.count; index++) {
            const float *from = values + position_of(canvas, start) + index;
            float *to = patches + index * volume_of(patch.size) + box_index(&patch, start);
            for (int x = 0; x < common.size[0]; x++)
                to[x] += scale * from[x * canvas->step[0]];
        }
}

void canvas_free(Canvas *canvas) {
    buffer_free(&canvas->pixels);
    buffer_free(&canvas->offsets);
    buffer_free(&canvas->guard_offsets);
}

/* Runs wait first for the anchor kernel and then, if they fired, for the visitor. */
typedef struct {
    const Canvas *canvas;
    const Kernels *kernels;
    StripVisitor *visit;
    void *context;
    Translations waiting, fired;
    int waiting_count, fired_count;
    int first_lane[STRIP_RUNS]; /* of each waiting run, within its row */
    Strip weights;
    double guard_sum;
} Scan;

static void hand_over(Scan *scan) {
    for (ptrdiff_t run = scan->fired_count; run < STRIP_RUNS; run++) {
        scan->fired.run[run] = scan->fired.run[0];
        memset(scan->weights.lane + run * RUN, 0, RUN * sizeof(float));
    }
    const Canvas *canvas = scan->canvas;
    if (canvas->guard.tuple_count) {
        Strip guard;
        float sum = 0;
        moment_kernels(scan->kernels)->anchor(&canvas->guard, &scan->fired, canvas->padded, &guard);
#pragma omp simd reduction(+ : sum)
        for (int lane = 0; lane < STRIP; lane++)
            sum += (float)(scan->weights.lane[lane] != 0) * guard.lane[lane];
        scan->guard_sum += sum;
    }
    scan->visit(scan->context, &scan->fired, &scan->weights);
    scan->fired_count = 0;
}

static void weigh_waiting(Scan *scan) {
    const Task *task = &scan->canvas->task;
    for (int run = scan->waiting_count; run < STRIP_RUNS; run++)
        scan->waiting.run[run] = scan->waiting.run[0];
    Strip weights;
    moment_kernels(scan->kernels)
        ->anchor(&scan->canvas->anchor, &scan->waiting, scan->canvas->padded, &weights);
    int row_length = task->translations.size[0] * task->interleave;
    int patch_mask = task->interleave - 1, patch_count = (int)task->patches.span.count;
    for (int run = 0; run < scan->waiting_count; run++) {
        float *kept = scan->weights.lane + (ptrdiff_t)scan->fired_count * RUN;
        int fired = 0;
        for (int lane = 0; lane < RUN; lane++) {
            int place = scan->first_lane[run] + lane;
            float weight = weights.lane[run * RUN + lane];
            bool in_use = (place < row_length) & ((place & patch_mask) < patch_count);
            kept[lane] = in_use ? weight : 0;
            fired |= kept[lane] != 0;
        }
        scan->fired.run[scan->fired_count] = scan->waiting.run[run];
        if ((scan->fired_count += fired) == STRIP_RUNS)
            hand_over(scan);
    }
    scan->waiting_count = 0;
}

double canvas_scan(const Canvas *canvas, const Kernels *kernels, StripVisitor *visit,
                   void *context) {
    Scan scan = {.canvas = canvas, .kernels = kernels, .visit = visit, .context = context};
    memcpy(scan.waiting.step, canvas->step, sizeof canvas->step);
    scan.fired = scan.waiting;
    Box translations = canvas->task.translations;
    FOR_EACH_ROW (start, translations)
        for (int lane = 0; lane < translations.size[0] * canvas->task.interleave; lane += RUN) {
            scan.first_lane[scan.waiting_count] = lane;
            scan.waiting.run[scan.waiting_count++] = position_of(canvas, start) + lane;
            if (scan.waiting_count == STRIP_RUNS)
                weigh_waiting(&scan);
        }
    if (scan.waiting_count)
        weigh_waiting(&scan);
    if (scan.fired_count)
        hand_over(&scan);
    return scan.guard_sum;
}

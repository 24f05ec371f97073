#include "common/moments/accumulate/window.h"

#include "common/moments/kernels/moment_kernels.h"

enum {
    TASK_TRANSLATIONS = 4096,
    TASK_ROW = 16 * RUN,
    MAX_INTERLEAVED_PIXELS = 1 << 22,
    CACHED_PIXELS = 1 << 17,
};

bool check_overlap(const Patches *patches, int needed) {
    if (patches->overlap == 0 || patches->overlap >= needed)
        return true;
    return FAIL("the tiles overlap by %d pixels, but %d are needed; give import-obs --radius %d",
                patches->overlap, needed, needed + 1);
}

/* The side below which a patch cannot hold a copy, or a wrapped stencil would meet it twice. */
static int smallest_side(const Setup *setup, const Anchor *anchor) {
    int whole_stencil = 2 * reach_in_pixels(setup->radius) + 1;
    if (setup->model == MODEL_MTD || !anchor_needs_rim(setup) || !anchor)
        return whole_stencil;
    return max_int(whole_stencil, (int)ceil(setup->radius + inner_radius(setup) + anchor->reach));
}

bool check_patch_side(const Setup *setup, const Anchor *anchor, const Patches *patches) {
    int needed = smallest_side(setup, anchor);
    for (int axis = 0; axis < setup->dim; axis++)
        if (patches->size[axis] < needed && patches->overlap == 0)
            return FAIL("a patch side of %d pixels is too small for radius %g with this anchor, "
                        "which needs %s%d",
                        patches->size[axis], setup->radius, anchor ? "" : "at least ", needed);
    return check_overlap(patches, reach_in_pixels(setup->radius));
}

bool window_of(const Setup *setup, const Anchor *anchor, const Patches *patches, Box *window) {
    int margin = reach_in_pixels(setup->radius);
    if (!check_patch_side(setup, anchor, patches))
        return false;
    *window = box_of_size(patches->size);
    for (int axis = 0; axis < setup->dim; axis++) {
        int side = patches->size[axis], centre = side / 2;
        /* An se patch covers -1/2..side-1/2 and holds the whole ball, which bounds its centre. */
        bool centred = setup->model == MODEL_SO || !anchor_needs_rim(setup);
        double lowest = centred ? centre : setup->radius - 0.5;
        double highest = centred ? centre : side - 0.5 - setup->radius;
        window->lo[axis] = (int)ceil(lowest - anchor->reach);
        window->size[axis] = (int)floor(highest + anchor->reach) - window->lo[axis] + 1;
    }
    if (setup->model == MODEL_MTD)
        *window = box_intersection(patches->core,
                                   box_grown(box_of_size(patches->size), setup->dim, -margin));
    return true;
}

/* The cost is the number of strips, idle lanes included. Two small surcharges break near ties: 0.2%
 * a patch for the slower copy to a wider canvas, and 10% once the pixels under a stencil outgrow
 * the second-level cache. */
static int choose_interleave(int dim, double radius, Box window, int64_t patch_count, int threads) {
    double canvas = (double)volume_of(box_grown(window, dim, reach_in_pixels(radius)).size);
    double stencil = ball_volume(dim, radius), best_cost = INFINITY;
    int best = 1;
    for (int interleave = 1; interleave <= STRIP; interleave *= 2) {
        if (interleave > 1 && (canvas * interleave > MAX_INTERLEAVED_PIXELS ||
                               interleave / 2 >= divide_up(patch_count, threads)))
            break;
        int64_t runs =
            divide_up((int64_t)window.size[0] * interleave, RUN) * window.size[1] * window.size[2];
        double cost = (double)(divide_up(patch_count, interleave) * divide_up(runs, STRIP_RUNS));
        cost *= 1 + 0.002 * interleave + 0.1 * (stencil * interleave > CACHED_PIXELS);
        if (cost < best_cost) {
            best_cost = cost;
            best = interleave;
        }
    }
    return best;
}

Division divide_window(int dim, double radius, Box window, int64_t patch_count, int threads) {
    Division division = {.window = window, .interleave = 1, .parts = {1, 1, 1}};
    if (volume_of(window.size) == 0 || patch_count == 0)
        return division;
    division.interleave = choose_interleave(dim, radius, window, patch_count, threads);
    int *parts = division.parts;
    parts[0] = (int)divide_up(window.size[0], TASK_ROW);
    int64_t groups = divide_up(patch_count, division.interleave);
    double size = (double)volume_of(window.size) * division.interleave;
    for (;;) {
        division.task_count = groups * (int64_t)volume_of(parts);
        bool balanced =
            division.task_count % threads == 0 || division.task_count >= (int64_t)8 * threads;
        int longest = window.size[2] / parts[2] > window.size[1] / parts[1] ? 2 : 1;
        if ((balanced && size / (double)volume_of(parts) <= TASK_TRANSLATIONS) ||
            window.size[longest] / parts[longest] < 2)
            return division;
        parts[longest]++;
    }
}

Task division_task(const Division *division, const Patches *patches, int64_t index) {
    int64_t parts = (int64_t)volume_of(division->parts),
            first = index / parts * division->interleave;
    Task task = {
        patches_slice(patches, first, min_int64(division->interleave, patches->span.count - first)),
        division->interleave, box_part(division->window, division->parts, index % parts)};
    /* Rows are cut between runs, so that only the last run of a row has idle lanes. */
    const Box *window = &division->window;
    Box runs = {{0}, {(int)divide_up(window->size[0], RUN), 1, 1}};
    runs = box_part(runs, (int[]){division->parts[0], 1, 1}, index % division->parts[0]);
    task.translations.lo[0] = window->lo[0] + runs.lo[0] * RUN;
    task.translations.size[0] = min_int(runs.size[0] * RUN, window->size[0] - runs.lo[0] * RUN);
    return task;
}

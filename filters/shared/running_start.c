#include "filters/shared/running_start.h"

#include "common/cli/interrupt.h"
#include "common/cli/progress.h"
#include "common/likelihood/model/bounds.h"
#include "common/likelihood/optimise/maps.h"
#include "common/likelihood/optimise/running.h"
#include "filters/shared/alignment.h"
#include "filters/shared/average_notes.h"
#include "filters/shared/start_notes.h"
#include "formats/stream/averages.h"

typedef struct {
    const Command *command;
    const Reader *reader;
    RunningStart running;
    Queue queue;
    Writer writer;
    int64_t items, written; /* so far, and when the last map was written */
    int64_t patches, repeats;
} Follower;

static bool store_queue(Follower *follower) {
    Loop *loop = follower->running.options.loop;
    return store_add(loop->store, loop->lattice, &follower->queue, loop->expectation->workers,
                     loop->threads);
}

/* Each map has its own agreement. The header's is the worst, for a reader that does not know that.
 */
static void open_stream(Follower *follower) {
    const RunningStart *running = &follower->running;
    Setup setup = *running->options.loop->lattice->setup;
    setup.outline = running->options.reference || setup.classes ? usual_outline(setup.radius) : 0;
    for (int index = 0; index < class_count(&setup); index++)
        setup.agreements[index] = 2 * setup.radius;
    Header header = {.kind = KIND_SIGNAL,
                     .setup = setup_of_result(&setup),
                     .running = true,
                     .history = follower->reader->header.history};
    header.setup.has_halves = true;
    require(writer_open(&follower->writer, follower->command->output, OUTPUT_GROWING, &header,
                        follower->command->history));
}

static void write_maps(Follower *follower) {
    static Average averages[MAX_CLASSES_3D];
    const Setup *setup = follower->running.options.loop->lattice->setup;
    progress_clear();
    if (!running_has_maps(&follower->running)) {
        note("after %lld items: no sign of a signal yet", (long long)follower->items);
        return;
    }
    if (!follower->written)
        open_stream(follower);
    for (int index = 0; index < class_count(setup); index++) {
        Average *own = &averages[index];
        *own = follower->running.found.starts[index].average;
        own->cut_off = setup->cut_off;
        note("after %lld items: about %.0f copies; %s%s", (long long)follower->items, own->copies,
             resolution_text(setup, own).text, own->agreement > 0 ? "; not confirmed" : "");
    }
    require(write_averages(&follower->writer, averages) && output_flush(&follower->writer.output));
    follower->written = follower->items;
}

/* A field that comes as tiles ends with the one whose core reaches its far corner. */
static bool ends_item(const Patches *patch) {
    for (int axis = 0; axis < 3 && patch->overlap; axis++)
        if (patch->core.lo[axis] + patch->core.size[axis] < patch->size[axis])
            return false;
    return true;
}

static bool take_patch(Follower *follower, const Patches *patch, int64_t every) {
    const Loop *loop = follower->running.options.loop;
    follower->patches++;
    follower->repeats += patch->are_repeats;
    if (!patches_fit_radius(loop->lattice->setup, patch) ||
        (!patch->are_repeats && !patch_is_blank(patch) && !queue_add(&follower->queue, patch)))
        return false;
    bool is_due = ends_item(patch) && ++follower->items % every == 0;
    if ((is_due || queue_is_full(&follower->queue, 1)) && !store_queue(follower))
        return false;
    if ((is_due || running_is_behind(&follower->running)) &&
        !running_learn(&follower->running, false))
        return false;
    if (is_due)
        write_maps(follower);
    return true;
}

static bool follow(Follower *follower, Reader *reader, int64_t every) {
    Patches patches;
    ReadStatus status;
    while ((status = read_patches(reader, &patches)) == READ_ITEM)
        for (int64_t index = 0; index < patches.span.count; index++) {
            Patches patch = patches_slice(&patches, index, 1);
            if (!take_patch(follower, &patch, every))
                return false;
        }
    if (status != READ_END || !store_queue(follower))
        return false;
    const Store *store = follower->running.options.loop->store;
    bool has_news = follower->running.learnt < store->dropped + store->count;
    if (!running_learn(&follower->running, true))
        return false;
    if (running_has_maps(&follower->running) && (has_news || !follower->written))
        write_maps(follower);
    return true;
}

void write_running_starts(const Command *command, Reader *reader, const RaceOptions *options,
                          int64_t every, bool is_provisional) {
    static Follower follower;
    const Setup *setup = options->loop->lattice->setup;
    follower = (Follower){command, reader, {*options, class_count(setup), .trials = 0}, .items = 0};
    RunningStart *running = &follower.running;
    /* The stream itself goes on searching, so a race is short unless the user asks for more. */
    if (!options->most_trials)
        running->options.most_trials = options->free_loop == options->loop ? 1 : 2;
    interrupt_catch();
    bool is_whole = follow(&follower, reader, every);
    StopCause cause = stop_cause();
    progress_clear();
    if (follower.written)
        require(is_whole || stop_requested()
                    ? writer_close(&follower.writer)
                    : writer_close_unfinished(&follower.writer, cause.text));
    if (!is_whole && follower.written)
        die("%s; the last map is that of %lld items", cause.text, (long long)follower.written);
    if (!is_whole)
        die("%s", cause.text);
    if (!follower.items)
        die("the stream holds no observations");
    require(start_has_signal(running->found.starts));
    warn_of_repeats(follower.repeats, follower.patches);
    running->found.starts->trials = running->trials;
    tell_starts(setup, &running->found, is_provisional, false);
    queue_free(&follower.queue);
    running_free(running);
}

#include "filters/shared/summed_pass.h"

#include "common/cli/interrupt.h"
#include "common/cli/progress.h"
#include "common/core/base/stop.h"
#include "common/core/base/text.h"
#include "common/likelihood/model/bounds.h"
#include "common/sharpen/hand.h"
#include "filters/shared/copy_checks.h"
#include "formats/reports/poses.h"

#include <string.h>

/* What the copies of the summed pass go to. */
typedef struct {
    Pass *pass;
    PoseList lists[2];
    CopyChecks checks;
} CopyUses;

static bool use_copies(void *context, const Patches *patch, const Copy *copies, int count) {
    CopyUses *uses = context;
    PoseList *lists = uses->lists;
    copy_checks_add(&uses->checks, patch, copies, count);
    uses->pass->lists = lists[0].setup || lists[1].setup || copy_checks_want_copies(&uses->checks);
    const Setup *setup = uses->pass->setup;
    bool ok = true;
    for (int i = 0; i < count && ok; i++) {
        Copy copy = copies[i];
        if (setup->is_projected && setup->will_flip[max_int(0, copy.class_index)])
            copy.pose.rotation = flip_view(setup, &copy.pose.rotation);
        for (int k = 0; k < 2 && ok; k++)
            ok = !lists[k].setup || pose_list_add(&lists[k], patch, &copy, 1);
    }
    return ok;
}

static bool close_batch(Pass *pass, Writer *writer) {
    return pass->batch.observations == 0 ||
           (pass_close_batch(pass) && write_aligned_batch(writer, &pass->batch, pass->sums) &&
            pass_next_batch(pass));
}

static ReadStatus run_pass(Pass *pass, Replay *replay, Writer *writer) {
    Patches patches;
    ReadStatus status;
    while ((status = replay_all(replay, &patches)) == READ_ITEM)
        for (int64_t done = 0, count; done < patches.span.count; done += count) {
            count = min_int64(pass_room(pass), patches.span.count - done);
            Patches slice = patches_slice(&patches, done, count);
            if (!patches_fit_radius(pass->setup, &slice))
                return READ_FAILED;
            bool ok = pass_add(pass, &slice) && (pass_room(pass) > 0 || close_batch(pass, writer));
            if (!ok && stop_requested())
                return READ_FAILED;
            require(ok);
            progress_show(pass->closed + pass->batch.observations,
                          replay->holds_all ? replay->patches : replay->source->header.expected,
                          "patches");
        }
    return status;
}

/* The sums are in the input's units, whatever the whitening was. */
static Header header_of_sums(Header header, uint64_t identity) {
    header.kind = KIND_SUMS;
    header.cleaning = (Cleaning){0};
    header.setup.is_whitened = false;
    header.setup.sigma = SIGMA_UNKNOWN;
    header.setup.reference = identity;
    return header;
}

void write_summed_pass(Pass *pass, Replay *replay, const Command *command, const ListPaths *paths,
                       uint64_t identity) {
    require(replay_rewind(replay));
    Header listed = replay->source->header;
    listed.setup = *pass->setup;
    const char *names[2] = {paths->poses, paths->csv};
    CopyUses uses = {.pass = pass};
    PoseList *lists = uses.lists;
    pass->lists = true;
    copy_checks_open(&uses.checks, pass->setup, pass->poses);
    for (int i = 0; i < 2; i++)
        require(!names[i] || pose_list_open(&lists[i], names[i], &listed,
                                            i == 0 && text_ends_with(names[i], ".star")));
    require(summation_aim(pass->summation, pass->sums, use_copies, &uses));
    Header header = header_of_sums(listed, identity);
    Writer writer;
    require(writer_open(&writer, command->output, OUTPUT_GROWING, &header, command->history));
    interrupt_catch();
    ReadStatus status = run_pass(pass, replay, &writer);
    StopCause cause = stop_cause();
    /* A stop leaves copies of the open batch half summed, so that batch is dropped. */
    if (stop_requested() || !close_batch(pass, &writer)) {
        require(stop_requested());
        status = READ_FAILED;
        cause = stop_cause();
    }
    close_sums(&writer, status == READ_END, &cause, pass->closed);
    warn_of_repeats(pass->repeats, pass->closed);
    copy_checks_close(&uses.checks);
    int order[MAX_CLASSES];
    rank_classes(pass->class_copies, class_count(pass->setup), order);
    outputs_hold();
    for (int i = 0; i < 2; i++)
        require(!names[i] || pose_list_close(&lists[i], order));
    require(outputs_release());
    ledger_free(&pass->batch.ledger);
}

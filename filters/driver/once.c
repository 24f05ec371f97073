#include "filters/driver/once.h"

#include "common/cli/exit.h"
#include "common/cli/paths.h"
#include "common/core/base/text.h"
#include "filters/driver/commands.h"
#include "filters/driver/delivery.h"
#include "filters/driver/disk.h"
#include "filters/driver/folder.h"
#include "filters/driver/going_on.h"
#include "filters/driver/outputs.h"
#include "filters/driver/plan.h"
#include "filters/driver/stages.h"

#include <math.h>
#include <string.h>
#include <unistd.h>

/* A pipe can be read only once, so it is copied. Says whether this is one. */
static bool copy_pipe(const Request *request, const char **path, const char *copy) {
    if (!*path || !path_is_pipe(*path))
        return false;
    Pipeline copying = {
        {WORDS("cp", "-f", "--", strcmp(*path, "-") == 0 ? "/dev/stdin" : *path, copy)}};
    *path = copy;
    if (request->explains) {
        pipeline_print(stdout, &copying);
    } else {
        pipeline_run(&copying, (Listening){0});
        check_copied_pipe(copy);
    }
    return true;
}

/* Says whether the observations came by a pipe. */
static bool copy_pipes(Request *request, const char *work) {
    copy_pipe(request, &request->reference, in_folder(work, "reference"));
    copy_pipe(request, &request->mask, in_folder(work, "mask"));
    copy_pipe(request, &request->micrographs, in_folder(work, "micrographs"));
    copy_pipe(request, &request->gain, in_folder(work, "gain"));
    copy_pipe(request, &request->defects, in_folder(work, "defects"));
    bool has_pipe = false;
    for (int i = 0; i < request->files.count && plan_reads_twice(request); i++)
        has_pipe |= copy_pipe(request, &request->files.at[i], text_of("%s/input%d", work, i));
    return has_pipe;
}

static void plan(Request *request, const char *work) {
    Ending described = describe_files(request, request->files, work);
    require_success(&described);
    plan_by(request, described.output);
}

void explain(Request request) {
    plan(&request, NULL);
    puts("work=$(mktemp -d)");
    copy_pipes(&request, PRINTED_WORK);
    Recipe recipe = recipe_for(&request, PRINTED_WORK);
    for (int i = 0; i < recipe.count; i++)
        pipeline_print(stdout, &recipe.at[i].pipeline);
    print_delivery(
        &(Delivery){&request, PRINTED_WORK, .copies = WORDS(PRINTED_WORK "/copies.orb")});
    flush_stdout();
}

/* One that cannot be read is the affair of the stage that reads it. */
static uint64_t key_of_movies(Words files) {
    uint64_t key = 0, own;
    for (int i = 0; i < files.count; i++)
        key = hash_of_text(files.at[i], hash_file(files.at[i], &own) ? key ^ own : key);
    return key;
}

/* The pixels themselves are summed, so that a change also shows in a file that a table names. */
static uint64_t key_of_input(const Request *request) {
    if (request->has_movies)
        return key_of_movies(request->files);
    Request plain = *request;
    if (request_has_fields(request))
        plain.radius = plain.diameter = plain.bin = NULL;
    plain.is_quiet = true;
    Pipeline sum = {{reading(command_import(&plain), request->files), WORDS("cksum")}};
    Ending summed = pipeline_run(
        &sum, (Listening){"checking the input", .is_muted = true, .keeps_output = true});
    return hash_of_text(summed.output, 0);
}

/* What an earlier run left is kept or replaced. */
static void check_disk(const Request *request, const char *work, const Recipe *recipe) {
    double needed = disk_needed(request, request->files, false), there = 0;
    for (int i = 0; i < recipe->count; i++)
        there += fmax(0, (double)size_of_file(recipe->at[i].result));
    if (size_of_file(stamp_of(in_folder(work, "signal.orb"))) < 0)
        require_room(work, needed - there);
    if (needed > 0)
        note("it needs about %s of temporary disk", text_of_bytes(needed));
}

static void run_stages(const Request *request, const char *work, const Recipe *recipe) {
    uint64_t key = request->work ? key_of_input(request) : 0;
    bool may_keep = request->work != NULL;
    for (const Stage *stage = recipe->at; stage < recipe->at + recipe->count; stage++) {
        const char *title = text_of("stage %d of %d, %s", (int)(stage - recipe->at) + 1,
                                    recipe->count, stage->title);
        key = request->work ? stage_key(stage, request, work, key) : 0;
        if (may_keep && has_stamp(stage->result, key)) {
            note("%s: kept from the earlier run", title);
            tell_log(log_of(stage->result), true);
            continue;
        }
        if (may_keep && stamped_key(stage->result) == key)
            note("%s: its files are damaged or gone, so it is redone from here", title);
        else if (may_keep && size_of_file(stamp_of(stage->result)) >= 0)
            note("the inputs or the options have changed since the earlier run, so it is redone "
                 "from here");
        may_keep = false;
        /* A later stamp must not outlive the result that it rests on. */
        for (const Stage *later = stage; later < recipe->at + recipe->count; later++)
            remove_file(stamp_of(later->result));
        if (recipe->count > 1 && isatty(STDERR_FILENO))
            note("%s", title);
        Ending ending = stage_try(stage, recipe->count > 1 ? title : stage->title, false);
        require_success(&ending);
        if (request->work)
            put_stamp(stage->result, key, side_files_of(stage));
        else if (stage->spent)
            remove_file(stage->spent);
    }
}

void run_once(Request request) {
    const char *work = folder_enter(request.work), *own_log = in_folder(work, "driver.log");
    bool has_pipe = copy_pipes(&request, work);
    plan(&request, work);
    Recipe recipe = recipe_for(&request, work);
    check_disk(&request, work, &recipe);
    run_stages(&request, work, &recipe);

    write_text(own_log, "");
    if (has_pipe && !request.work && request.poses && text_ends_with(request.poses, ".star") &&
        strstr(read_text(listed_poses(&request, work)), in_folder(work, "input")))
        log_warning(own_log, "the STAR table cannot name the items of a pipe; give files, or list "
                             "the poses as CSV");
    if (request.has_movies && !request.work && request.poses &&
        text_ends_with(request.poses, ".star"))
        log_warning(own_log,
                    "the STAR table names micrographs that are not kept; add --work to keep them");
    tell_log(own_log, true);
    if (request.doubt)
        log_warning(own_log, request.doubt);
    Delivery delivery = {&request, work, WORDS(in_folder(work, "copies.orb")),
                         .logs = WORDS(own_log)};
    for (int i = 0; i < recipe.count; i++)
        WORDS_ADD(&delivery.logs, log_of(recipe.at[i].result));
    deliver(&delivery);
    suggest_unbinned_run(&request, work);
}

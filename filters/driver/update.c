#include "filters/driver/update.h"

#include "common/cli/exit.h"
#include "filters/driver/commands.h"
#include "filters/driver/folder.h"
#include "filters/driver/intake.h"
#include "filters/driver/load.h"
#include "filters/driver/stages.h"
#include "formats/stream/reader.h"

#include <string.h>

/* A start that failed is sought again once there are this many times the items. */
#define START_GROWTH 1.7
/* While more data come, they help more than further trials would. */
#define EARLY_TRIALS "2"

/* The map that later copies are picked with, or that a refinement sets out from. */
static const char *start_path(const Growth *growth) {
    return in_folder(growth->work, makes_first_map(&growth->request) ? "first.orb" : "start.orb");
}

static bool is_confirmed(const char *path) {
    Reader reader;
    bool ok = reader_open(&reader, &path, 1, NULL) && worst_agreement(&reader.header.setup) == 0;
    reader_close(&reader);
    return ok;
}

void update_check_start(Growth *growth) {
    const Parts *parts = &growth->parts;
    if (!growth->request.projects)
        return;
    growth->has_start =
        parts_under(parts, start_path(growth), 0) && is_confirmed(start_path(growth));
    for (int index = 0; index < parts->count && !growth->has_start; index++)
        if (!part_has(parts, index, start_streams(&growth->request)) ||
            !part_has(parts, index, PART_WHOLE))
            intake_forget(growth, index);
}

bool update_is_due(const Growth *growth, bool is_last) {
    const Parts *parts = &growth->parts;
    if (is_last && parts->count && growth->request.projects && !growth->has_start)
        return true;
    return parts->count != growth->shown_parts &&
           (is_last || !growth->request.projects || growth->has_start || !growth->tried_parts ||
            (double)parts_last(parts)->items >=
                START_GROWTH * (double)parts->at[growth->tried_parts - 1].items);
}

/* The result's key is also that of the files which are written beside it. */
static uint64_t salt_of_result(const Request *request) {
    return hash_of_text(
        text_of("%s %d %d %s %s %s", request->poses ? listed_poses(request, "") : "",
                request->halves != NULL, request->report != NULL,
                request->passes ? request->passes : "", request->hand ? request->hand : "",
                request->box ? request->box : ""),
        0);
}

/* A stage that has run on just these parts is not run again. */
static bool run_stage(Growth *growth, Stage stage, uint64_t key) {
    if (has_stamp(stage.result, key))
        return true;
    growth->ending = stage_try(
        &stage, text_of("%d files, %s", parts_last(&growth->parts)->files, stage.title), true);
    if (growth->ending.is_of_machine || growth->ending.status == EXIT_BAD_USAGE)
        require_success(&growth->ending);
    if (!growth->ending.status)
        put_stamp(stage.result, key, side_files_of(&stage));
    return !growth->ending.status;
}

/* All that rests on the last start goes with it. */
static bool seek_start(Growth *growth, bool is_last) {
    const Request *request = &growth->request;
    Words streams = parts_paths(&growth->parts, start_streams(request));
    growth->tried_parts = growth->parts.count;
    Recipe all = recipe_for(request, growth->work),
           stages = stages_of_start(request, growth->work, streams, WHEN(!is_last, EARLY_TRIALS));
    for (int i = 0; i < all.count; i++)
        remove_file(stamp_of(all.at[i].result));
    for (int i = 0; i < stages.count; i++)
        if (!run_stage(growth, stages.at[i], parts_last(&growth->parts)->key))
            return false;
    growth->has_start = is_confirmed(start_path(growth));
    return true;
}

static Stage stage_of_picking(const Growth *growth, Words micrographs, const char *result) {
    Words pick = command_pick(&growth->request, start_path(growth));
    WORDS_ADD(&pick, WHEN(growth->has_start, "--confirmed"));
    return (Stage){"the copies", result,
                   .pipeline = {{reading(writing(pick, result), micrographs)}}};
}

/* With a confirmed map, each part is picked once, and its micrographs can then go. */
static bool pick(Growth *growth) {
    const Parts *parts = &growth->parts;
    if (!growth->has_start)
        return run_stage(growth,
                         stage_of_picking(growth, parts_paths(parts, PART_WHOLE),
                                          in_folder(growth->work, "copies.orb")),
                         parts_last(parts)->key);
    remove_file(in_folder(growth->work, "copies.orb"));
    for (int index = 0; index < parts->count; index++) {
        const char *whole = part_path(parts, index, PART_WHOLE),
                   *copies = part_path(parts, index, PART_COPIES);
        if (size_of_file(whole) < 0)
            continue;
        if (!run_stage(growth, stage_of_picking(growth, WORDS(whole), copies),
                       parts->at[index].key))
            return false;
        tell_log(log_of(copies), false);
        remove_file(part_path(parts, index, PART_COARSE));
        remove_file(whole);
    }
    return true;
}

Words update_copies(const Growth *growth) {
    return !maps_micrographs(&growth->request) ? parts_paths(&growth->parts, PART_WHOLE)
           : growth->has_start                 ? parts_paths(&growth->parts, PART_COPIES)
                                               : WORDS(in_folder(growth->work, "copies.orb"));
}

/* A map goes on from the last one, unless that would flip it again. An average is cheap, so an
 * early mistake need not stay. */
static Recipe stages_of_result(const Growth *growth, uint64_t salt) {
    const Request *request = &growth->request;
    const char *last = first_result_of_map(request, growth->work);
    if (request->projects)
        return stages_of_map(request, growth->work,
                             parts_under(&growth->parts, last, salt) && !flips_hand(request)
                                 ? last
                                 : start_path(growth),
                             update_copies(growth));
    return (Recipe){
        {{"the average", in_folder(growth->work, "signal.orb"),
          .pipeline = {{reading(command_align(request, growth->work), update_copies(growth)),
                        command_average(request, growth->work)}}}},
        1};
}

void update_result(Growth *growth, bool is_last) {
    const Request *request = &growth->request;
    uint64_t salt = salt_of_result(request), key = parts_last(&growth->parts)->key ^ salt;
    growth->shown_parts = growth->parts.count;
    growth->ending = (Ending){0};
    if ((request->projects && !growth->has_start && !seek_start(growth, is_last)) ||
        (maps_micrographs(request) && !pick(growth)))
        return;
    Recipe stages = stages_of_result(growth, salt);
    for (int i = 0; i < stages.count; i++)
        if (!run_stage(growth, stages.at[i], key))
            return;
    Stage sharpening = stage_of_sharpening(request, growth->work);
    if (request_sharpens(request))
        run_stage(growth, sharpening, stage_key(&sharpening, request, growth->work, key));
}

Words update_logs(const Growth *growth) {
    const Request *request = &growth->request;
    Words names = WORDS(WHEN(request->projects, "start.orb"),
                        WHEN(makes_first_map(request), "first.orb"),
                        WHEN(maps_micrographs(request) && !growth->has_start, "copies.orb"),
                        WHEN(request->refines_ctf, "ctf-copies1.orb"),
                        WHEN(request->refines_ctf, "ctf-copies2.orb"), "signal.orb",
                        WHEN(request_sharpens(request), "sharpened.orb")),
          logs = {0};
    for (int i = 0; i < names.count; i++)
        WORDS_ADD(&logs, log_of(in_folder(growth->work, names.at[i])));
    return logs;
}

#include "filters/driver/load.h"

#include "common/cli/events.h"
#include "common/cli/exit.h"
#include "filters/driver/commands.h"
#include "filters/driver/disk.h"
#include "filters/driver/folder.h"
#include "filters/driver/plan.h"
#include "filters/driver/stages.h"

#include <errno.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>

/* All that the parts and the start depend on. The outputs, which come later, do not count. */
static uint64_t key_of_options(const Growth *growth) {
    Request plain = growth->typed;
    plain.poses = plain.halves = plain.sharpened = plain.report = plain.passes = NULL;
    plain.box = plain.hand = plain.written_mask = plain.fsc = plain.local_resolution = NULL;
    char source[PATH_MAX] = "";
    if (!realpath(plain.follow ? plain.follow : ".", source))
        die("cannot read the folder %s: %s", plain.follow ? plain.follow : ".", strerror(errno));
    uint64_t key = hash_of_text(source, plain.follow != NULL);
    Recipe recipe = recipe_for(&plain, growth->work);
    for (int i = 0; i < recipe.count; i++)
        key = stage_key(&recipe.at[i], &plain, growth->work, key);
    return key;
}

/* The plan outlasts the round that makes it. */
static void plan(Growth *growth, const char *description) {
    Pool *round = words_use_pool(NULL);
    growth->request = growth->typed;
    plan_by(&growth->request, description);
    words_use_pool(round);
}

void loads_open(Growth *growth) {
    parts_open(&growth->parts, growth->work, key_of_options(growth));
    if (!has_stamp(in_folder(growth->work, "sample.orb"), growth->parts.origin.key))
        parts_cut(&growth->parts, 0);
    if (!growth->parts.count)
        return;
    plan(growth, read_text(in_folder(growth->work, "description")));
    note("%d files are kept from the earlier run", parts_last(&growth->parts)->files);
}

const char *start_streams(const Request *request) {
    Request coarse = plan_for_first_map(request);
    return maps_micrographs(request) && number_in(coarse.bin) > number_in(request->bin)
               ? PART_COARSE
               : PART_WHOLE;
}

static Ending try_stage(const Growth *growth, const char *name, Pipeline pipeline, Words files,
                        int count) {
    const char *title = text_of("reading %d more file%s", count, count > 1 ? "s" : "");
    Stage stage = {title, part_path(&growth->parts, growth->parts.count, name),
                   .pipeline = pipeline};
    Words *last = &stage.pipeline.at[pipeline_length(&pipeline) - 1];
    *last = writing(*last, stage.result);
    stage.pipeline.at[0] = reading(stage.pipeline.at[0], files);
    return stage_try(&stage, title, true);
}

/* The first part says how all are whitened. */
static Pipeline whitening(const Growth *growth, const Request *request, const char *model,
                          bool writes_model) {
    Pipeline pipeline = {{command_import(request), command_whiten(request)}};
    WORDS_ADD(&pipeline.at[0], "--first-item",
              text_of("%lld", (long long)parts_last(&growth->parts)->items));
    if (growth->parts.count || writes_model)
        WORDS_ADD(&pipeline.at[1], growth->parts.count ? "--like" : "--sample", model);
    return pipeline;
}

/* Sets the names of the streams that it wrote. */
static Ending try_part(Growth *growth, Words files, Words *names) {
    const Request *request = &growth->request;
    Ending ending = {0};
    if (!growth->parts.count) {
        if ((ending = describe_files(&growth->typed, files, growth->work)).status)
            return ending;
        write_text(in_folder(growth->work, "description"), ending.output);
        plan(growth, ending.output);
    }
    /* Each table stands in for the files from then on. */
    const Parts *parts = &growth->parts;
    const char *tables[] = {WHEN(request->has_movies, PART_MOVIES),
                            WHEN(request_estimates_ctf(request), PART_TABLE)};
    Words commands[] = {command_movies(request, part_path(parts, parts->count, PART_ALIGNED)),
                        command_estimate(request)};
    int count = files.count;
    for (int i = 0; i < 2 && !ending.status; i++)
        if (tables[i]) {
            WORDS_ADD(names, tables[i]);
            ending = try_stage(growth, tables[i], (Pipeline){{commands[i]}}, files, count);
            files = WORDS(part_path(parts, parts->count, tables[i]));
        }
    if (ending.status)
        return ending;
    WORDS_ADD(names, PART_WHOLE);
    ending = try_stage(growth, PART_WHOLE,
                       whitening(growth, request, in_folder(growth->work, "sample.orb"), true),
                       files, count);
    if (ending.status || growth->has_start || strcmp(start_streams(request), PART_COARSE) != 0)
        return ending;
    Request coarse = plan_for_first_map(request);
    WORDS_ADD(names, PART_COARSE);
    return try_stage(growth, PART_COARSE,
                     whitening(growth, &coarse, part_path(&growth->parts, 0, PART_COARSE), false),
                     files, count);
}

static bool note_items(void *items, const json_t *event) {
    if (event_is(event, "imported"))
        *(double *)items = event_number(event, "items");
    return true;
}

static void add_part(Growth *growth, const TakenFile *files, int count, Words names) {
    Parts *parts = &growth->parts;
    double items = 0;
    require(events_read(log_of(part_path(parts, parts->count, PART_WHOLE)), note_items, &items));
    if (!parts->count)
        put_stamp(in_folder(growth->work, "sample.orb"), parts->origin.key,
                  WORDS(in_folder(growth->work, "description")));
    parts_add(parts, files, count, (int64_t)items, names);
    for (int i = 0; i < names.count; i++)
        if (strcmp(names.at[i], PART_COARSE) != 0)
            tell_log(log_of(part_path(parts, parts->count - 1, names.at[i])), false);
}

/* Files that fail together are halved until the bad ones are alone. Bad usage is the options' fault
 * until they have served for one part. */
static void take_files(Growth *growth, Load *load, int first, int count) {
    Words paths = {0}, names = {0};
    for (int i = first; i < first + count; i++)
        WORDS_ADD(&paths, load->arrivals[i]->path);
    Ending ending = try_part(growth, paths, &names);
    if (ending.is_of_machine || (ending.status == EXIT_BAD_USAGE && !growth->parts.count))
        require_success(&ending);
    if (!ending.status) {
        add_part(growth, load->files + first, count, names);
    } else if (count == 1) {
        arrival_blame(&growth->arrivals, load->arrivals[first], ending.cause);
    } else {
        take_files(growth, load, first, count / 2);
        take_files(growth, load, first + count / 2, count - count / 2);
    }
}

void load_take(Growth *growth, Load *load) {
    Words paths = {0};
    for (int i = 0; i < load->count; i++)
        WORDS_ADD(&paths, load->arrivals[i]->path);
    if (load->count) {
        require_room(growth->work, disk_needed(&growth->request, paths, true));
        take_files(growth, load, 0, load->count);
    }
    load->count = 0;
    load->bytes = 0;
}

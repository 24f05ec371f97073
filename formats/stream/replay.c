#include "formats/stream/replay.h"

#include "common/cli/paths.h"
#include "common/core/base/stop.h"

#include <string.h>
#include <sys/stat.h>

static bool are_regular_files(const Reader *source) {
    struct stat status;
    for (int i = 0; i < source->path_count; i++)
        if (strcmp(source->paths[i], "-") == 0 || path_is_descriptor(source->paths[i]) ||
            stat(source->paths[i], &status) != 0 || !S_ISREG(status.st_mode))
            return false;
    return source->path_count > 0;
}

static void note_failure(Replay *replay) {
    replay->has_failed = true;
    replay->holds_all = false;
    snprintf(replay->failure, sizeof replay->failure, "%s", failure_message());
}

static void spend(Budget *budget, const Setup *setup, const Patches *patches) {
    double count = (double)patches->span.count;
    budget->pixels -= count * (double)volume_of(patches->size);
    budget->copies -= setup->model != MODEL_MTD ? count
                      : budget->radius > 0      ? count * (double)volume_of(patches->core.size) /
                                                 ball_volume(setup->dim, 2 * budget->radius)
                                           : INFINITY;
}

bool replay_open(Replay *replay, Reader *source, Budget budget) {
    *replay = (Replay){.source = source, .kept.input.descriptor = -1};
    if (isinf(budget.pixels) && are_regular_files(source)) {
        replay->holds_all = true;
        return replay_rewind(replay);
    }
    Output scratch;
    if (!output_open_scratch(&scratch) ||
        !writer_start(&replay->spool, scratch, &source->header, NULL))
        return false;
    snprintf(replay->path, sizeof replay->path, "/dev/fd/%d", fileno(scratch.file));
    replay->paths[0] = replay->path;
    ReadStatus status = READ_ITEM;
    Patches patches;
    bool has_patches = false;
    while ((budget.pixels > 0 || budget.copies > 0) &&
           (status = read_patches(source, &patches)) == READ_ITEM) {
        if (!write_patches(&replay->spool, &patches))
            return false;
        has_patches = true;
        spend(&budget, &source->header.setup, &patches);
    }
    if (status == READ_FAILED && !has_patches)
        return false;
    replay->holds_all = status == READ_END;
    /* The failure is met again after the kept part, so that what came before it is not lost. */
    if (status == READ_FAILED)
        note_failure(replay);
    return writer_add(&replay->spool, "END ", json_pack("{sb}", "finished", true), NULL, 0) &&
           replay_rewind(replay);
}

bool replay_rewind(Replay *replay) {
    reader_close(&replay->kept);
    replay->position = 0;
    if (!replay->spool.output.file)
        return replay->is_reading = reader_open(&replay->kept, replay->source->paths,
                                                replay->source->path_count, NULL);
    rewind(replay->spool.output.file); /* on some systems /dev/fd shares its position */
    return replay->is_reading = reader_open(&replay->kept, replay->paths, 1, NULL);
}

ReadStatus replay_kept(Replay *replay, Patches *patches) {
    ReadStatus status = replay->is_reading ? read_patches(&replay->kept, patches) : READ_END;
    replay->is_reading = status == READ_ITEM;
    replay->has_read |= status == READ_ITEM;
    replay->position += status == READ_ITEM ? patches->span.count : 0;
    replay->patches = replay->position > replay->patches ? replay->position : replay->patches;
    if (status != READ_FAILED || replay->spool.output.file || !replay->has_read || stop_requested())
        return status;
    note_failure(replay);
    return READ_END;
}

ReadStatus replay_all(Replay *replay, Patches *patches) {
    ReadStatus status = replay_kept(replay, patches);
    if (status != READ_END || replay->holds_all)
        return status;
    if (!replay->has_failed)
        return read_patches(replay->source, patches);
    failure_set("%s", replay->failure);
    return READ_FAILED;
}

void replay_close(Replay *replay) {
    reader_close(&replay->kept);
    if (replay->spool.output.file)
        fclose(replay->spool.output.file);
    replay->spool.output.file = NULL;
}

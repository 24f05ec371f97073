#include "formats/stream/replay.h"

#include <string.h>

bool replay_open(Replay *replay, Reader *source, double pixels) {
    *replay = (Replay){.source = source, .kept.input.descriptor = -1};
    Output scratch;
    if (!output_open_scratch(&scratch) ||
        !writer_start(&replay->spool, scratch, &source->header, NULL))
        return false;
    snprintf(replay->path, sizeof replay->path, "/dev/fd/%d", fileno(scratch.file));
    replay->paths[0] = replay->path;
    ReadStatus status = READ_ITEM;
    Patches patches;
    while (pixels > 0 && (status = read_patches(source, &patches)) == READ_ITEM) {
        if (!write_patches(&replay->spool, &patches))
            return false;
        pixels -= (double)volume_of(patches.size) * (double)patches.span.count;
    }
    replay->holds_all = status == READ_END;
    /* The failure is met again after the kept part, so that what came before it is not lost. */
    replay->has_failed = status == READ_FAILED;
    snprintf(replay->failure, sizeof replay->failure, "%s", failure_message());
    return writer_add(&replay->spool, "END ", json_pack("{sb}", "finished", true), NULL, 0) &&
           replay_rewind(replay);
}

bool replay_rewind(Replay *replay) {
    reader_close(&replay->kept);
    rewind(replay->spool.output.file); /* on some systems /dev/fd shares its position */
    return replay->is_reading = reader_open(&replay->kept, replay->paths, 1, NULL);
}

ReadStatus replay_kept(Replay *replay, Patches *patches) {
    ReadStatus status = replay->is_reading ? read_patches(&replay->kept, patches) : READ_END;
    replay->is_reading = status == READ_ITEM;
    return status;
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

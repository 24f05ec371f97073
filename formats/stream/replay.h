/* Observations that can be read more than once, even from a pipe: a first part of bounded size,
 * or all of them, is kept in a temporary file. Whole files are simply read again. */
#pragma once
#include "formats/stream/content.h"

typedef struct {
    Reader *source;
    Writer spool;
    Reader kept;
    char path[32];
    const char *paths[1];
    bool is_reading, has_read, holds_all, has_failed;
    char failure[MESSAGE_SIZE];
    int64_t position, patches; /* of the kept part: since the last rewind, and the most so far */
} Replay;

/* The first part goes on until it has both these pixels and room for these copies. A patch is one
 * copy, and in a field each takes a ball of twice its radius, if that is known. */
typedef struct {
    double pixels, copies, radius;
} Budget;

/* Close it also when opening fails. */
MUST_CHECK bool replay_open(Replay *replay, Reader *source, Budget budget);
MUST_CHECK bool replay_rewind(Replay *replay);
/* Ends with the first part. */
ReadStatus replay_kept(Replay *replay, Patches *patches);
/* Goes on into the rest of the source, which can be read only once. */
ReadStatus replay_all(Replay *replay, Patches *patches);
void replay_close(Replay *replay);

/* Whitens a stream on several threads, and writes it in its order. */
#pragma once
#include "common/core/whiten/whitener.h"
#include "filters/shared/stage.h"
#include "formats/stream/replay.h"

/* `next` gives the frames. The header is that of the output, with its cleaning. */
WhitenerTally write_whitened(Replay *replay, ReadStatus (*next)(Replay *, Patches *),
                             const Command *command, const Header *header, int threads);

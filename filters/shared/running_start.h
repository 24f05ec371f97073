/* Writes a start again and again while its stream is read. This ends the filter when something is
 * wrong. */
#pragma once
#include "common/likelihood/optimise/race.h"
#include "filters/shared/stage.h"

/* The loop's store must be a window. A map is written after so many items and at the end, once the
 * data show a signal. */
void write_running_starts(const Command *command, Reader *reader, const RaceOptions *options,
                          int64_t every, bool is_provisional);

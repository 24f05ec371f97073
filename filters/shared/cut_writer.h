/* The copies that a picker found, as a stream of patches. These routines end the filter when
 * something is wrong. */
#pragma once
#include "common/likelihood/picking/cutter.h"
#include "filters/shared/stage.h"
#include "formats/reports/poses.h"

typedef struct {
    Header listed; /* as the list sees the stream */
    Writer writer;
    PoseList list; /* if its setup is set */
    Cutter cutter;
    Patches ready;
    int64_t count;
    Pool pool;
} CutWriter;

/* `fields` is the header of the input, `setup` the picker's, and `poses` names a list or is NULL.
 */
void cut_writer_open(CutWriter *cuts, const Command *command, Header fields, const Setup *setup,
                     const char *poses);
/* Writes those of the last field, and gives their number. */
int cut_writer_add(CutWriter *cuts, Picker *picker);
void cut_writer_close(CutWriter *cuts);

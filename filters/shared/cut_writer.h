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
    int64_t count;
} CutWriter;

/* `fields` is the header of the input, `setup` the picker's, and `poses` names a list or is NULL.
 */
void cut_writer_open(CutWriter *cuts, const Command *command, Header fields, const Setup *setup,
                     const char *poses);
/* Writes the copies of the cutter's last field. */
void cut_writer_add(CutWriter *cuts, const Cutter *cutter);
void cut_writer_close(CutWriter *cuts);

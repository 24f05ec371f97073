/* What the filters that align copies share. These routines end the filter when something is wrong.
 */
#pragma once
#include "common/likelihood/model/source.h"
#include "filters/shared/stage.h"
#include "formats/stream/replay.h"

/* Where the copies are listed; each may be NULL. */
typedef struct {
    const char *poses, *csv;
} ListPaths;

Option poses_option(ListPaths *lists);
Option csv_option(ListPaths *lists);
Option classes_option(int64_t *classes);

/* The setup of the sums. `radius` and `classes` are the user's or 0. `symmetry` is NULL unless the
 * observations are projections. */
Setup setup_for_alignment(const Reader *reader, double radius, int64_t classes,
                          const Setup *reference, const char *symmetry);
Source source_of_replay(Replay *replay);
/* It can be read only once. */
Source source_of_reader(Reader *reader);

void warn_of_repeats(int64_t repeats, int64_t patches);
/* Of a gain in nats for each unseen copy, unless it is 0. */
void warn_of_second_class(const Setup *setup, double gain);

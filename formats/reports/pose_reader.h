/* Reads a CSV list of poses back, also as a person or a spreadsheet has saved it. */
#pragma once
#include "common/data/copy.h"

typedef bool PoseSink(void *context, int64_t item, const Copy *copy);

/* It gives the poses, probabilities and classes. `dim` is that of the items, or of a map. */
MUST_CHECK bool pose_list_read(const char *path, int dim, PoseSink *take, void *context);

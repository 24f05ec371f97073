/* Micrographs by name, so that a pick can find its own. */
#pragma once
#include "common/core/geometry/patches.h"

/* What a row of a table says of its micrograph. */
typedef struct {
    double pixel_size;      /* 0 when unknown */
    bool has_ctf, is_unfit; /* the second: it is marked as showing no rings */
    Ctf ctf;
    double score;
    int optics_group;
} Exposure;

typedef struct {
    const char *name;
    Exposure exposure;
} Micrograph;

/* A zeroed Catalogue is empty. */
typedef struct {
    const char *table; /* that it was read from; otherwise the picks add to it */
    Buffer list;
    int64_t count, last; /* the second was found last */
    Pool pool;
} Catalogue;

static inline const Micrograph *catalogue_at(const Catalogue *catalogue, int64_t index) {
    return (const Micrograph *)catalogue->list.data + index;
}

MUST_CHECK bool catalogue_add(Catalogue *catalogue, const char *name, const Exposure *exposure);
/* Sets `last`. A table may have the name under another folder; with no table, a new name is added.
 */
MUST_CHECK bool catalogue_find(Catalogue *catalogue, const char *name);
/* The same from the name of a file of coordinates: RELION adds a suffix to the micrograph's stem.
 */
MUST_CHECK bool catalogue_find_for_coordinates(Catalogue *catalogue, const char *path);
void catalogue_free(Catalogue *catalogue);

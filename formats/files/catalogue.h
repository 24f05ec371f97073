/* Micrographs by name, so that a pick can find its own. import-obs(1) states the rule. */
#pragma once
#include "common/core/geometry/patches.h"

#include <jansson.h>

/* What a row of a table says of its micrograph. */
typedef struct {
    double pixel_size;      /* 0 when unknown */
    bool has_ctf, is_unfit; /* the second: it is marked as showing no rings */
    Ctf ctf;
    double score;
    int optics_group;
    const char *optics_columns; /* as Facts keep them */
} Exposure;

typedef struct {
    const char *name;
    Exposure exposure;
    const char *asker; /* the name that first found it, or NULL */
} Micrograph;

/* A zeroed Catalogue is empty. */
typedef struct {
    const char *table, *folder; /* that it was read from; otherwise the picks add to it */
    /* The files of the run, whose common ending is no part of a micrograph's name. */
    const char *const *files;
    int file_count;

    Buffer list;
    int64_t count, last; /* the second was found last */
    json_t *index;
    const char *ending;
    bool has_warned;
    Pool pool;
} Catalogue;

static inline const Micrograph *catalogue_at(const Catalogue *catalogue, int64_t index) {
    return (const Micrograph *)catalogue->list.data + index;
}

MUST_CHECK bool catalogue_add(Catalogue *catalogue, const char *name, const Exposure *exposure);
/* Sets `last`. With no table, a new name is added. */
MUST_CHECK bool catalogue_find(Catalogue *catalogue, const char *name);
/* The same from the name of a file of coordinates. */
MUST_CHECK bool catalogue_find_for_coordinates(Catalogue *catalogue, const char *path);
void catalogue_free(Catalogue *catalogue);

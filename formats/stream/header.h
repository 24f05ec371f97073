/* The first frame of a stream. */
#pragma once
#include "common/core/base/pool.h"
#include "common/core/setup/setup.h"
#include "common/core/whiten/mender.h"

#include <jansson.h>
#include <stdint.h>

typedef enum { KIND_OBSERVATIONS, KIND_SUMS, KIND_MOMENTS, KIND_RINGS, KIND_SIGNAL } Kind;

extern const char *const KIND_NAMES[];

typedef struct {
    Kind kind;
    Setup setup;
    int64_t expected; /* observations; 0 when unknown */
    bool running;     /* there is an estimate for each batch */
    int binning,
        stored_side; /* if import-obs binned: by how much, and the width of its first item before */
    Cleaning cleaning;  /* what whiten-obs did */
    const char *folder; /* that the names of observations count from, encoded; borrowed, or NULL */
    json_t *history;    /* borrowed; may be NULL */
} Header;

/* The earliest format version whose readers cannot misread a stream with this setup. */
int setup_version(const Setup *setup);
json_t *setup_to_json(const Setup *setup);
/* Appends `command` to the history, unless it is NULL. */
json_t *header_to_json(const Header *header, const char *command);
/* The pool owns the tuples, and the history is the description's own. */
MUST_CHECK bool header_from_json(Header *header, Pool *pool, const json_t *description);
/* Fails, naming the first parameter that differs, unless the setups are the same. */
MUST_CHECK bool setups_agree(const Setup *setup, const Setup *other);

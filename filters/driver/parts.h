/* The files that a growing run has taken, in parts that were each read at one time.
 *
 * A part has a ledger of its files, and streams beside it. Its key is a hash of the options and of
 * all ledgers up to its own, so that a stamp with that key names the data that a result rests on.
 */
#pragma once
#include "filters/driver/words.h"

#include <jansson.h>
#include <stdint.h>

/* Hashes, as in an Arrival. */
typedef struct {
    uint64_t name, version, content;
    int part;
} TakenFile;

typedef struct {
    uint64_t key;
    int files;     /* in this part and all before it */
    int64_t items; /* likewise */
} Part;

typedef struct {
    const char *work;
    Part origin; /* before the first */
    Part *at;
    int count;
    TakenFile *files;
    json_t *by_name, *by_content;
    Buffer part_room, file_room;
} Parts;

#define PART_MOVIES "movies.star"
#define PART_ALIGNED "aligned" /* the folder of their micrographs */
#define PART_TABLE "ctf.star"
#define PART_WHOLE "whole.orb"
#define PART_COARSE "coarse.orb"
#define PART_COPIES "copies.orb"

/* Takes up the parts of an earlier run with this key, as far as they are whole. */
void parts_open(Parts *parts, const char *work, uint64_t key);
/* One of the names above, for a part that is counted from 0. */
const char *part_path(const Parts *parts, int index, const char *name);
/* That of every part. */
Words parts_paths(const Parts *parts, const char *name);
bool part_has(const Parts *parts, int index, const char *name);
const Part *parts_last(const Parts *parts);

/* Records the next part, and stamps those of its streams that are named. */
void parts_add(Parts *parts, const TakenFile *files, int count, int64_t items, Words names);
/* Keeps only so many, and removes the files of the rest. */
void parts_cut(Parts *parts, int count);

/* NULL if there is none. */
const TakenFile *parts_find_name(const Parts *parts, uint64_t name);
const TakenFile *parts_find_content(const Parts *parts, uint64_t content);
/* How many parts a result rests on, by its stamp, whose key has been mixed with `salt`. */
int parts_under(const Parts *parts, const char *result, uint64_t salt);

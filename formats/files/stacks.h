/* The files that the rows of a table name. The last few stay open. So does one that had to be
 * unpacked twice, since rows that come back to it would unpack it again and again. */
#pragma once
#include "formats/files/locate.h"
#include "formats/files/raster_reader.h"

enum { RECENT_STACKS = 8 };

typedef struct Stack Stack;

/* It starts zeroed but for the table and its folder. */
typedef struct {
    const char *table, *folder; /* as for locate_listed */
    Stack *open;                /* a list, with the last that was used first */
    Buffer unpacked;            /* hashes of the names of all that were unpacked */
    size_t unpacked_count;
    bool has_warned;
} Stacks;

/* As locate_listed. It warns of the first name that fits two files. */
MUST_CHECK bool stacks_locate(Stacks *stacks, const char *name, char path[2 * MAX_PATH]);
/* The name is FILE, or N@FILE with N from 1, and may end in a format such as :mrcs. `dim` is what
 * the table says of its items, or anything else. Sets the item's index from 0. The raster lasts
 * until the next call, and NULL is a failure. */
Raster *stacks_find(Stacks *stacks, const char *name, RasterOptions options, double dim,
                    int64_t *index);
/* Sets the name that an item has from the working directory. It is the same if the file cannot be
 * found. */
void stacks_rename(Stacks *stacks, const char *name, char *renamed, size_t size);
void stacks_close(Stacks *stacks);

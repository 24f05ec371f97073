/* The names of a list, as they come. */
#pragma once
#include "common/core/base/pool.h"

typedef struct {
    const char *path;
    int descriptor;
    bool is_file;   /* and not a pipe, so that it may grow after its end */
    bool is_at_end; /* when it was last read */
    Buffer name;    /* the one that has not ended yet */
    size_t length;
    long long count;
} NameList;

typedef void NameSink(void *context, const char *name);

/* "-" is stdin. These end the filter when the list cannot be read. */
void name_list_open(NameList *list, const char *path);
/* Gives the names that are there, without waiting. A name ends with a line, or with a zero byte. */
void name_list_read(NameList *list, NameSink *take, void *context);
/* Gives a last name that nothing has ended. */
void name_list_finish(NameList *list, NameSink *take, void *context);

/* The files that a request asks for. */
#pragma once
#include "common/core/base/limits.h"
#include "filters/driver/request.h"

typedef struct {
    const char *path;   /* the user's */
    const char *source; /* in the folder of the stages */
    bool is_exported;   /* the source is a stream, and the path has another format */
    int class_number;   /* the only class that it takes, or 0 */
} Wanted;

enum { MOST_WANTED = 6 * MAX_CLASSES_2D + 8 };

typedef struct {
    Wanted at[MOST_WANTED];
    int count;
} WantedFiles;

/* The report is not among them. The result of -o is the last. */
void list_wanted(const Request *request, const char *work, WantedFiles *wanted);
/* Ends the filter unless all can be written, and none takes the place of an input. */
void check_outputs(const Request *request);
/* The same for the copy of a pipe, which may have come from an output. */
void check_copied_pipe(const char *copy);
/* Whether a later result can take the place of an earlier one, as it cannot in a pipe. */
bool outputs_can_be_replaced(const Request *request);

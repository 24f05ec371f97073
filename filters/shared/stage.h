/* A filter's place in the pipeline. These routines end the filter when something is wrong. */
#pragma once
#include "common/cli/exit.h"
#include "common/cli/options.h"
#include "formats/stream/content.h"

/* Opens the command's files, or stdin, whatever they hold. */
void open_any_input(Reader *reader, const Command *command);
/* Names the filters that are missing unless the reader holds this kind of content. */
void require_kind(const Reader *reader, Kind wanted);
/* Both of the above. */
void open_input(Reader *reader, const Command *command, Kind wanted);
/* Reads a result of average-aligned to its end. The pool owns the averages, one for each class. */
Average *read_result_with_halves(Reader *reader, Pool *pool);
/* Sums from accum-aligned if `aligned`, and otherwise from accum-autocorr. */
void open_sums(Reader *reader, const Command *command, bool aligned);
/* For the filters that need ring sums (dim 2) or shell sums (3). */
void require_harmonics(const Reader *reader, int dim);
/* Starts the command's output with the input's header, changed to another kind. */
void open_output(Writer *writer, const Command *command, Header header, Kind kind);

/* True for an item and false at the end. */
bool has_item(ReadStatus status);

/* Why reading stopped early. Take it before anything else can fail. */
typedef struct {
    char text[MESSAGE_SIZE];
} StopCause;

StopCause stop_cause(void);
/* Ends a stream of sums. One that is not finished keeps its batches, and ends the filter. */
void close_sums(Writer *writer, bool finished, const StopCause *cause, int64_t observations);
/* Writes the rest of them as they are. */
void pass_on_observations(Reader *reader, const Command *command);

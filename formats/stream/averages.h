/* A result of the likelihood stage: one average for each class. */
#pragma once
#include "formats/stream/content.h"

/* Reads a stream of signals to its end, and gives the last average of each class, in the input's
 * units. Only the signal and the share are set unless the stream has halves. The pool owns them.
 * NULL is a failure. */
Average *read_averages(Reader *reader, Pool *pool);
/* As many as the writer's header has classes. It leaves the stream open. */
MUST_CHECK bool write_averages(Writer *writer, const Average *averages);
/* Keeps the listed classes, in that order, in the setup and in the averages. */
MUST_CHECK bool keep_classes(Setup *setup, Average *averages, const int *kept, int count);

/* Gets each whole set of classes. False is a failure. */
typedef bool AverageSink(const void *context, const Setup *setup, const Average *averages);
/* As read_averages, for a stream that may hold several sets. */
Average *watch_averages(Reader *reader, Pool *pool, AverageSink *sink, const void *context);

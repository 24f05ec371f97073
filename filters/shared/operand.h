/* One side of a comparison: a stream of signals or of moments, or a user's picture or array.
 * These routines end the filter when something is wrong. */
#pragma once
#include "formats/stream/content.h"

typedef struct {
    const char *path;
    bool is_stream, has_moments_only, exhausted;
    Reader reader;
    Setup setup;
    Estimate estimate;
    Pool pool;
} Operand;

/* Pipes are taken to be streams. */
bool holds_an_array(const char *path);
void operand_open(Operand *operand, const char *path);
/* Moves to the next estimate; at the end it gives false and keeps the last. */
bool operand_next(Operand *operand);
void operand_close(Operand *operand);

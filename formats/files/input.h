/* Bytes from a file or a pipe, read in order, with a way to put some back. */
#pragma once
#include "common/core/base/pool.h"

#include <stdint.h>

typedef struct {
    int descriptor; /* -1 when closed */
    const char *name;
    bool is_nameless; /* no later run can open it by that name */
    Buffer held;      /* bytes start..end-1 come before the descriptor's */
    size_t start, end;
} Input;

/* "-" is stdin. */
MUST_CHECK bool input_open(Input *input, const char *path);
/* Gives fewer than `size` bytes only at the end. Fails on an interrupt that is being caught. */
MUST_CHECK bool input_read(Input *input, void *data, size_t size, size_t *got);
MUST_CHECK bool input_unread(Input *input, const void *data, size_t size);
void input_close(Input *input);

/* Lets a pipe hold a whole frame, so that its two ends seldom wait. Harmless on other files. */
void widen_pipe(int descriptor);

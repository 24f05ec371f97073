/* Output files that appear under their name only when they are whole. */
#pragma once
#include "common/core/base/failure.h"

#include <stdint.h>
#include <stdio.h>

typedef struct {
    FILE *file;
    const char *name; /* for messages */
    int slot;         /* of the temporary name, or -1 */
    bool is_growing;
    bool is_durable; /* a named regular file, which closing brings to the disk */
} Output;

typedef enum {
    OUTPUT_TEXT,
    OUTPUT_BINARY, /* refused on a terminal */
    OUTPUT_GROWING /* binary, and under its final name from output_reveal on, so that a kill leaves
                      a part */
} OutputMode;

/* "-" is stdout. If the process ends before output_close, the temporary file is removed. */
MUST_CHECK bool output_open(Output *output, const char *path, OutputMode mode);
MUST_CHECK bool output_write(Output *output, const void *data, size_t size);
/* Also reports any earlier failure of fprintf on `file`. */
MUST_CHECK bool output_flush(Output *output);
/* Gives a growing output its final name. It does nothing to others. */
MUST_CHECK bool output_reveal(Output *output);
MUST_CHECK bool output_close(Output *output);

/* For a filter with several outputs. Those that are closed between these calls keep their
 * temporary names until the second, so that a failure leaves none of them. */
void outputs_hold(void);
MUST_CHECK bool outputs_release(void);
/* For a held output whose name the user did not give. If it would change a file that was read
 * further up the pipe, the release ends the filter with a usage error. */
void output_mark_implied(const Output *output);

/* An unnamed file in TMPDIR, open for writing and reading. */
MUST_CHECK bool output_open_scratch(Output *output);
MUST_CHECK bool output_rewind(Output *output);
/* Copies all of a scratch file to the output, and closes it. */
MUST_CHECK bool output_append_scratch(Output *output, Output *scratch);
/* These two bypass the file's buffer and its position. Any thread may read. */
MUST_CHECK bool output_write_at(const Output *scratch, int64_t offset, const void *data,
                                size_t size);
MUST_CHECK bool output_read_at(const Output *scratch, int64_t offset, void *data, size_t size);

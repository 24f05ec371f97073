/* Output files that appear under their name only when they are whole. */
#pragma once
#include "common/base/failure.h"

#include <stdio.h>

typedef struct {
    FILE *file;
    const char *name; /* for messages */
    int slot;         /* of the temporary name, or -1 */
} Output;

typedef enum {
    OUTPUT_TEXT,
    OUTPUT_BINARY,  /* refused on a terminal */
    OUTPUT_IN_PLACE /* binary, and written under its final name, so that a kill leaves a part */
} OutputMode;

/* "-" is stdout. If the process ends before output_close, the temporary file is removed. */
MUST_CHECK bool output_open(Output *output, const char *path, OutputMode mode);
MUST_CHECK bool output_write(Output *output, const void *data, size_t size);
/* Also reports any earlier failure of fprintf on `file`. */
MUST_CHECK bool output_flush(Output *output);
MUST_CHECK bool output_close(Output *output);

/* An unnamed file in TMPDIR, open for writing and reading. */
MUST_CHECK bool output_open_scratch(Output *output);
MUST_CHECK bool output_rewind(Output *output);
/* Copies all of a scratch file to the output, and closes it. */
MUST_CHECK bool output_append_scratch(Output *output, Output *scratch);
/* Whether two paths, of which "-" is stdin, name one regular file. */
bool is_same_file(const char *input_path, const char *output_path);

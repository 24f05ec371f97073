/* A text file that a person typed or a spreadsheet saved. */
#pragma once
#include "common/core/base/pool.h"

/* Gives the file as one string with LF line ends. It may be UTF-8 or UTF-16, with or without a
 * byte-order mark. Typographic minus signs and spaces become plain ones, and a NUL becomes '?'. */
MUST_CHECK bool typed_text_load(const char *path, Pool *pool, char **text);

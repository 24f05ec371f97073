/* Another program's table, rewritten as STAR, so that one reader serves for all. */
#pragma once
#include "formats/files/bytes.h"

typedef struct {
    Output scratch;
    int head_lines;
    long long line; /* of the source, that has been reached */
} Translation;

/* The labels are whole, and each ends with a newline. */
MUST_CHECK bool translation_open(Translation *translation, const char *labels);
/* Gives the file to print a row's values to. It keeps its line, for the sake of later messages. */
FILE *translation_start_row(Translation *translation, long long line);
/* As N@NAME if the number is above 0, and with a blank after it. */
MUST_CHECK bool translation_put_name(Translation *translation, int64_t number, const char *name);
/* If all went well, the STAR table takes the place of the bytes. */
MUST_CHECK bool translation_close(Translation *translation, bool went_well, Bytes *bytes);

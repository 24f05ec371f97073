/* The fits of micrographs' CTFs, as CSV or as RELION's table of micrographs. */
#pragma once
#include "common/defocus/fit.h"
#include "formats/files/star_writer.h"

typedef struct {
    Output output;
    bool is_csv;
    StarWriter star;
} CtfTable;

/* It is CSV if its name says so. */
MUST_CHECK bool ctf_table_open(CtfTable *table, const char *path);
/* Of the facts, it uses the name, which is not encoded, the pixel size, and what a table gave. */
MUST_CHECK bool ctf_table_add(CtfTable *table, const Facts *micrograph, const CtfFit *fit);
MUST_CHECK bool ctf_table_close(CtfTable *table);

/* Writes one of RELION 3.1's tables: its optics groups, and then one loop of rows. */
#pragma once
#include "common/core/geometry/patches.h"
#include "formats/files/output.h"

/* The optics come first in the file but are known last, so the rows wait in a scratch file. The
 * first row names the columns, and every later one must put the same. */
typedef struct {
    Output rows;
    Buffer groups;
    int group_count, column_count;
    int64_t row_count;
    char labels[1024];
} StarWriter;

/* Rows share an optics group if all of this is the same, but for the defocus. */
typedef struct {
    Ctf ctf;           /* of 0 kilovolts if the microscope is unknown */
    double pixel_size; /* 0 if unknown */
    int side;          /* of the images; 0 for micrographs */
    int given_group;   /* in the table that the items came from, or 0 */
} StarOptics;

/* What the rows are. */
typedef struct {
    const char *block;
    int dim; /* of the particles, or 0 if the rows are whole micrographs */
    bool names_micrographs;
} StarRows;

MUST_CHECK bool star_writer_open(StarWriter *star);
/* A label is without its _rln. */
void star_put(StarWriter *star, const char *label, const char *format, ...) PRINTF_LIKE(3);
/* As N@NAME if the number is above 0. Fails for a name that STAR cannot quote. */
MUST_CHECK bool star_put_name(StarWriter *star, const char *label, int64_t number,
                              const char *name);
/* Puts the number of the optics group. */
MUST_CHECK bool star_put_optics(StarWriter *star, const StarOptics *optics);
void star_put_defocus(StarWriter *star, const Ctf *ctf);
MUST_CHECK bool star_end_row(StarWriter *star);
MUST_CHECK bool star_writer_finish(StarWriter *star, StarRows rows, Output *output);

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

/* What the optics say of the images. Micrographs have a side of 0. */
typedef struct {
    const char *block; /* the name of the rows */
    int side, dim;
} StarImages;

MUST_CHECK bool star_writer_open(StarWriter *star);
/* A label is without its _rln. */
void star_put(StarWriter *star, const char *label, const char *format, ...) PRINTF_LIKE(3);
/* As N@NAME if the number is above 0. Fails for a name that STAR cannot quote. */
MUST_CHECK bool star_put_name(StarWriter *star, const char *label, int64_t number,
                              const char *name);
/* Puts the number of the optics group. `ctf` may be NULL. */
MUST_CHECK bool star_put_optics(StarWriter *star, const Ctf *ctf, double pixel_size);
void star_put_defocus(StarWriter *star, const Ctf *ctf);
MUST_CHECK bool star_end_row(StarWriter *star);
MUST_CHECK bool star_writer_finish(StarWriter *star, StarImages images, Output *output);

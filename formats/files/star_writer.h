/* Writes one of RELION 3.1's tables: its optics groups, and then one loop of rows. */
#pragma once
#include "common/core/geometry/patches.h"
#include "formats/files/output.h"
#include "formats/files/star_loop.h"

#include <jansson.h>

/* What the rows are. */
typedef struct {
    const char *block;
    int dim; /* of the particles, or 0 if the rows are whole micrographs */
    bool names_micrographs;
    bool lacks_ctf; /* so the microscope needs no placeholders, which a fit would then trust */
} StarRows;

/* The optics and the columns come first in the file but are known last, so the rows wait in a
 * scratch file. */
typedef struct {
    StarRows rows;
    const char *folder; /* that the names count from, encoded; NULL for the working directory */
    StarLoop row, group;
    Output waiting;
    Buffer groups;
    json_t *numbers, *taken; /* the first by a group's row; the second holds names and numbers */
    int group_count, last_number;
    int64_t row_count;
    bool lacks_microscope, lacks_pixel_size, has_odd_side, has_flipped_phases;
    Pool pool;
} StarWriter;

/* Rows share an optics group if all of this is the same, but for the defocus. */
typedef struct {
    Ctf ctf;             /* of 0 kilovolts if the microscope is unknown */
    double pixel_size;   /* 0 if unknown */
    int side;            /* of the images; 0 for micrographs */
    int given_group;     /* in the table that the items came from, or 0 */
    const char *columns; /* of that group, as Facts keep them */
} StarOptics;

MUST_CHECK bool star_writer_open(StarWriter *star, StarRows rows);
/* Puts the number of the optics group, which stays the given one unless another group has that. */
MUST_CHECK bool star_put_optics(StarWriter *star, const StarOptics *optics);
void star_put_defocus(StarWriter *star, const Ctf *ctf);
MUST_CHECK bool star_end_row(StarWriter *star);
/* With `numbers`, class k becomes numbers[k]. */
MUST_CHECK bool star_writer_finish(StarWriter *star, const int *numbers, Output *output);

/* The working directory, encoded; NULL if it is unknown. */
const char *working_folder(void);

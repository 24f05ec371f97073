/* Users' files to one stream of observations. These routines end the filter when something is
 * wrong. */
#pragma once
#include "common/core/measure/size_guess.h"
#include "filters/shared/pick_check.h"
#include "filters/shared/stage.h"
#include "formats/files/importer.h"
#include "formats/files/listing.h"

/* Set the members down to the gap; what the setup leaves open, the first file settles. */
typedef struct {
    Command command;
    Setup setup;
    bool has_model;
    RasterOptions reading;
    Importer importer;
    double diameter; /* in angstroms, or 0 */
    int64_t box;     /* the side that picks are cut to, or 0 */
    bool wants_whole_copies;
    Catalogue micrographs;
    PickCheck picks;
    bool only_describes; /* prints what the first array settles, and ends the filter */
    bool guesses_radius; /* from the first items, before it describes them */
    bool only_measures;  /* adds up the pixels that the headers promise */

    int first_side; /* of the first particle that a table lists */
    bool has_rescaled, is_only_table;
    int64_t halves[HALVES]; /* rows that were given each */
    int64_t last_unfit;     /* the micrograph, from 1, whose picks were last left out */
    int64_t cut_copies;     /* that were left out */
    double pixels;          /* after binning, if it only measures */
    int files_done;
    double share_of_file; /* that has been read, or 0 if that is unknown */
    bool has_started;     /* the first array has settled the header */
    Header header;
    Writer writer;
    SizeGuess size;
    Ctf microscope; /* of the first item */
} Import;

/* An array, several in a row, or a table of them. */
void import_file(Import *import, const char *path);

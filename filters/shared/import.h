/* Users' files to one stream of observations. These routines end the filter when something is
 * wrong. */
#pragma once
#include "filters/shared/stage.h"
#include "formats/files/importer.h"

/* Set the first five members; what the setup leaves open, the first file settles. */
typedef struct {
    Command command;
    Setup setup;
    bool has_model;
    RasterOptions reading;
    Importer importer;

    Writer writer;
} Import;

/* An array, several in a row, or a STAR table of them. */
void import_file(Import *import, const char *path);

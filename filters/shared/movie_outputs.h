/* Where the micrographs of movies go: into a stream, one MRC file, or a folder with RELION's
 * tables. These routines end the filter when something is wrong. */
#pragma once
#include "filters/shared/movies.h"
#include "filters/shared/stage.h"
#include "formats/files/array_writer.h"
#include "formats/files/importer.h"

/* Set the members down to the gap. */
typedef struct {
    Command command;
    const char *folder;
    double kilovolts; /* 0 if it was not given */
    Importer importer;

    int64_t count;
    Writer writer;
    ArrayWriter array;
    StarWriter star;
    char table[PATH_MAX], gain[PATH_MAX];
} MovieOutputs;

void movie_outputs_open(MovieOutputs *outputs);
/* That of the last movie. */
void movie_outputs_add(MovieOutputs *outputs, const Movies *movies);
void movie_outputs_close(MovieOutputs *outputs);

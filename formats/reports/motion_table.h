/* RELION's tables of the motion of one movie, and of all the corrected micrographs. */
#pragma once
#include "common/motion/motion.h"
#include "formats/files/movie_file.h"
#include "formats/files/star_writer.h"

typedef struct {
    const char *name, *gain; /* the second may be NULL */
    const MovieFile *file;
    const Motion *motion;
    Dose dose;
    int bin;
} CorrectedMovie;

MUST_CHECK bool write_motion_table(const char *path, const CorrectedMovie *corrected);
/* A row of the second table. `kilovolts` is 0 if it was not given. */
MUST_CHECK bool add_corrected(StarWriter *star, const CorrectedMovie *corrected, double kilovolts,
                              const char *micrograph, const char *motion_table);
/* In angstroms: how far the middle has moved in all, up to a dose and after it. */
void motion_lengths(const CorrectedMovie *corrected, double lengths[2]);

/* Movies of counts in TIFF files, EER among them. They are decoded straight into memory. */
#pragma once
#include "formats/files/movie_file.h"

/* Clears `*holds_counts` for deeper pixels, which the general reader takes. */
MUST_CHECK bool tiff_movie_open(MovieFile *file, int group, bool *holds_counts);
MUST_CHECK bool tiff_movie_load(MovieFile *file, int threads);

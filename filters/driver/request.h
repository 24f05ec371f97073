/* What recover-signal is asked to do. */
#pragma once
#include "filters/driver/words.h"

/* A value that goes on to a filter stays as the user typed it. It is NULL if it was not given. */
typedef struct {
    Words files, typed; /* the second is the whole command */
    const char *follow, *files_from;
    double idle; /* in seconds, or 0 */
    const char *radius, *diameter, *bin, *dim, *model, *wedge, *pixel_size, *raw, *bytes, *array;
    const char *micrographs, *coordinates, *voltage, *cs, *amplitude_contrast;
    const char *classes, *symmetry, *reference, *mask, *hand, *box, *passes, *seed, *threads;
    const char *gain, *defects, *dose, *pre_exposure, *group;
    bool is_local, measures_size, has_movies, refines_ctf, projects, inverts, skips_bad, equalises,
        masks_dirt, keeps_dirt;

    /* From the plan: a table has the optics for a CTF; and a warning of its own, or NULL. */
    bool has_listed_optics;
    const char *doubt;

    const char *output, *poses, *halves, *stack, *sharpened, *written_mask, *fsc, *local_resolution,
        *report, *work;
    bool is_quiet, explains;
} Request;

/* Of a value that has been checked; 1 if it was not given. */
double number_in(const char *value);
bool keeps_poses(const Request *request);
bool flips_hand(const Request *request);
bool request_has_fields(const Request *request);
bool maps_micrographs(const Request *request);
/* Whether a coarse map comes between the start and the result, to pick with or to measure. */
bool makes_first_map(const Request *request);
bool request_sharpens(const Request *request);
bool request_estimates_ctf(const Request *request);

/* The options that say how the files hold their pixels. */
Words storage_options(const Request *request);
/* Those, and all others of import-obs. */
Words reading_options(const Request *request);
Words optics_options(const Request *request);
Words movie_options(const Request *request);
/* The files other than the observations that the options name. */
Words given_files(const Request *request);

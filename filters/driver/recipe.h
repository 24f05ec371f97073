/* The stages that take users' files to a signal. */
#pragma once
#include "filters/driver/request.h"

typedef struct {
    const char *title, *result;
    Pipeline pipeline;
    const char *spent; /* a file that no later stage reads, or NULL */
} Stage;

enum { MOST_STAGES = 13 };

typedef struct {
    Stage at[MOST_STAGES];
    int count;
} Recipe;

/* For a request that has been planned. The result is signal.orb in the folder. */
Recipe recipe_for(const Request *planned, const char *work);

/* Those that do not depend on how the observations were kept. */
Recipe stages_of_start(const Request *request, const char *work, Words observations,
                       const char *trials);
/* Where the first of the next stages leaves its map. */
const char *first_result_of_map(const Request *request, const char *work);
Recipe stages_of_map(const Request *request, const char *work, const char *reference, Words copies);
Stage stage_of_sharpening(const Request *request, const char *work);

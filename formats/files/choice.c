#include "formats/files/choice.h"

#include "common/cli/report.h"
#include "common/core/base/text.h"

#include <string.h>

/* A narrower array is more likely a table of angles or shifts. */
enum { LEAST_IMAGE_SIDE = 5 };

void choice_offer(ArrayChoice *choice, const char *name, int64_t image_side) {
    const char *wanted = choice->raster->options.array;
    int fitness =
        wanted ? strcmp(name, wanted) == 0 : (image_side > 1) + (image_side >= LEAST_IMAGE_SIDE);
    text_append(choice->listing, sizeof choice->listing, "%s'%s'", choice->count ? ", " : "", name);
    if (fitness > choice->best_fitness) {
        choice->best_fitness = fitness;
        choice->best_count = 0;
        choice->chosen = choice->count;
        snprintf(choice->chosen_name, sizeof choice->chosen_name, "%s", name);
    }
    choice->best_count += fitness == choice->best_fitness;
    choice->count++;
}

bool choice_conclude(const ArrayChoice *choice) {
    const char *wanted = choice->raster->options.array;
    if (choice->count == 0)
        return FAIL("it holds no arrays");
    if (choice->best_fitness == 0 && wanted)
        return FAIL("it holds no array '%s', only %s", wanted, choice->listing);
    if (choice->best_fitness == 0)
        return FAIL("none of its arrays (%s) holds images or volumes of real numbers",
                    choice->listing);
    if (choice->best_count > 1)
        return FAIL("several of its arrays (%s) could be meant; choose one with --array NAME",
                    choice->listing);
    if (choice->count > 1 && !wanted)
        note("%s: reading '%s' of %s", choice->raster->bytes.input.name, choice->chosen_name,
             choice->listing);
    return true;
}

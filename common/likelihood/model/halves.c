#include "common/likelihood/model/halves.h"

#define XXH_INLINE_ALL
#include <string.h>
#include <xxhash.h>

static int half_of_name(const char *name) {
    return (int)(XXH64(name, strlen(name), 0) % HALVES);
}

int half_in_micrograph(const char *name, const double place[3], double radius) {
    int sum = half_of_name(name);
    for (int axis = 0; axis < 3; axis++)
        sum += (int)floor(place[axis] / (CHESSBOARD_RADII * radius));
    return wrap(sum, HALVES);
}

/* Items go to the halves in pairs. Fibonacci hashing orders each pair, so that no stride of shards
 * meets one half only. */
static int half_of_number(uint64_t number) {
    return (int)((number + ((number / 2 * 0x9e3779b97f4a7c15U) >> 63)) % HALVES);
}

int half_of_item(const Setup *setup, const Patches *patch) {
    const Facts *facts = patch_facts(patch);
    double middle[3];
    for (int axis = 0; axis < 3; axis++)
        middle[axis] = facts->corner[axis] + patch->size[axis] / 2.0;
    return facts->is_cut || facts->has_place
               ? half_in_micrograph(facts->parent, facts->is_cut ? middle : facts->place,
                                    setup->radius)
           : facts->name ? half_of_name(facts->name)
                         : half_of_number((uint64_t)patch->item);
}

#include "common/data/identity.h"

#include <stdlib.h>
#include <string.h>
#define XXH_INLINE_ALL
#include <xxhash.h>

enum { SQUARES_PER_SIDE = 4 };
/* In the micrograph's pixels, where its size is not known: a table gives only a particle's place,
 * and a stream of release 1.2 only a tile's. */
#define USUAL_SQUARE 128.0

#define LOPSIDED_ERRORS 5.0

typedef struct {
    uint64_t file; /* a hash of its name, with no folder and no extension */
    uint64_t number;
} Identity;

static uint64_t hash_of_stem(const char *path) {
    const char *slash = strrchr(path, '/'), *name = slash ? slash + 1 : path,
               *colon = strrchr(name, ':');
    size_t length = colon && !strchr(colon, '.') ? (size_t)(colon - name) : strlen(name);
    if (length > 3 && strncmp(name + length - 3, ".gz", 3) == 0)
        length -= 3;
    const char *dot = memrchr(name, '.', length);
    return XXH64(name, dot ? (size_t)(dot - name) : length, 0);
}

/* FILE, or N@FILE with N from 1. */
static Identity identity_of_name(const char *name) {
    size_t digits = strspn(name, "0123456789");
    bool is_numbered = digits > 0 && name[digits] == '@';
    return (Identity){hash_of_stem(is_numbered ? name + digits + 1 : name),
                      is_numbered ? strtoull(name, NULL, 10) - 1 : 0};
}

static Identity identity_of_patch(const Patches *patch) {
    if (patch_facts(patch)->name)
        return identity_of_name(patch->facts->name);
    return (Identity){hash_of_stem(patch->file ? patch->file : NAMELESS_FILE),
                      (uint64_t)(patch->file ? patch->file_item : patch->item)};
}

/* Items go to the halves in pairs. Fibonacci hashing orders each pair, so that no stride of shards
 * meets one half only. The name orders only the first, which is all that a file of one item has; so
 * a stack that is renamed or piped keeps the halves of the rest. */
static int half_of(Identity identity) {
    uint64_t pair = identity.number / HALVES,
             order = pair ? pair * 0x9e3779b97f4a7c15U : identity.file;
    return (int)((identity.number + (order >> 63)) % HALVES);
}

bool halves_are_lopsided(double first, double second) {
    return 3 * fmin(first, second) < fmax(first, second) &&
           fabs(first - second) > LOPSIDED_ERRORS * sqrt(first + second);
}

int half_on_chessboard(Chessboard board, const double place[3]) {
    int sum = board.first;
    for (int axis = 0; axis < 3; axis++)
        sum += (int)floor(place[axis] / board.square);
    return wrap(sum, HALVES);
}

double chessboard_square(const int size[3]) {
    return (double)max_int(size[0], max_int(size[1], size[2])) / SQUARES_PER_SIDE;
}

int half_in_micrograph(const char *name, const double place[3], double square) {
    return half_on_chessboard((Chessboard){half_of(identity_of_name(name)), square}, place);
}

int half_of_item(const Patches *patch) {
    const Facts *facts = patch_facts(patch);
    return facts->half        ? facts->half - 1
           : facts->has_place ? half_in_micrograph(facts->parent, facts->place, USUAL_SQUARE)
                              : half_of(identity_of_patch(patch));
}

int half_in_field(const Patches *field, const double pixel[3]) {
    double place[3];
    for (int axis = 0; axis < 3; axis++)
        place[axis] = field->corner[axis] + pixel[axis];
    return half_on_chessboard(chessboard_of(field), place);
}

Chessboard chessboard_of(const Patches *field) {
    return (Chessboard){half_of(identity_of_patch(field)), field->square > 0 ? field->square
                                                           : field->overlap
                                                               ? USUAL_SQUARE
                                                               : chessboard_square(field->size)};
}

uint64_t item_identity(const Patches *patch) {
    const Facts *facts = patch_facts(patch);
    Identity identity = facts->is_cut ? identity_of_name(facts->parent) : identity_of_patch(patch);
    return XXH64(&identity, sizeof identity,
                 facts->is_cut ? XXH64(facts->corner, sizeof facts->corner, 0) : 0);
}

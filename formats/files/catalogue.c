#include "formats/files/catalogue.h"

#include <string.h>

bool catalogue_add(Catalogue *catalogue, const char *name, const Exposure *exposure) {
    char *kept = POOL_NEW(&catalogue->pool, char, strlen(name) + 1);
    if (!kept ||
        !buffer_reserve(&catalogue->list, (size_t)catalogue->count + 1, sizeof(Micrograph)))
        return false;
    catalogue->last = catalogue->count++;
    ((Micrograph *)catalogue->list.data)[catalogue->last] =
        (Micrograph){memcpy(kept, name, strlen(name) + 1), *exposure};
    return true;
}

static const char *without_folder(const char *path) {
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

/* Each gives 0 for no match, and more for a better one. */
typedef size_t NameMatch(const char *wanted, const char *name);

static size_t match_file(const char *wanted, const char *name) {
    return strcmp(without_folder(wanted), without_folder(name)) == 0;
}

static size_t match_stem(const char *path, const char *name) {
    const char *file = without_folder(path), *stem = without_folder(name),
               *dot = strrchr(stem, '.');
    size_t length = dot ? (size_t)(dot - stem) : strlen(stem);
    return strncmp(file, stem, length) == 0 && (file[length] == '_' || file[length] == '.') ? length
                                                                                            : 0;
}

static bool find_best(Catalogue *catalogue, const char *wanted, NameMatch *match) {
    size_t best = 0;
    int ties = 0;
    for (int64_t index = 0; index < catalogue->count; index++) {
        size_t fit = match(wanted, catalogue_at(catalogue, index)->name);
        ties = fit > best ? 0 : ties + (fit == best);
        catalogue->last = fit > best ? index : catalogue->last;
        best = fit > best ? fit : best;
    }
    return (best && !ties) ||
           FAIL("%.300s matches %s in %.300s", wanted,
                best ? "several micrographs" : "no micrograph", catalogue->table);
}

bool catalogue_find(Catalogue *catalogue, const char *name) {
    for (int64_t step = 0; step < catalogue->count; step++) {
        int64_t index = (catalogue->last + step) % catalogue->count;
        if (strcmp(catalogue_at(catalogue, index)->name, name) == 0) {
            catalogue->last = index;
            return true;
        }
    }
    return catalogue->table ? find_best(catalogue, name, match_file)
                            : catalogue_add(catalogue, name, &(Exposure){0});
}

bool catalogue_find_for_coordinates(Catalogue *catalogue, const char *path) {
    return catalogue->table
               ? find_best(catalogue, path, match_stem)
               : FAIL("the picks do not name their micrograph; give import-obs the table of "
                      "micrographs with --micrographs");
}

void catalogue_free(Catalogue *catalogue) {
    buffer_free(&catalogue->list);
    pool_free(&catalogue->pool);
}

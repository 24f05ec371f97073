#include "common/cli/provenance.h"

#include "common/cli/paths.h"
#include "common/core/base/pool.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#define XXH_INLINE_ALL
#include <xxhash.h>

/* Their list must fit into the description of a frame. */
enum { MOST_FILES = 1 << 21, ANY_FILE = 0 };

static Buffer known;
static size_t known_count, sorted_count;

uint64_t fingerprint_of(const void *head, size_t size, const char *path) {
    char target[PATH_MAX] = "";
    const char *slash = path && path_follow(path, target) ? strrchr(target, '/') : NULL,
               *name = slash ? slash + 1 : target;
    return XXH64(head, size, XXH64(name, strlen(name), 0)) | 1;
}

static FILE *open_regular(const char *path) {
    struct stat status;
    return stat(path, &status) == 0 && S_ISREG(status.st_mode) ? fopen(path, "rb") : NULL;
}

static uint64_t fingerprint_of_file(const char *path, bool is_named) {
    char head[FINGERPRINT_BYTES];
    FILE *file = open_regular(path);
    if (!file)
        return 0;
    size_t size = fread(head, 1, sizeof head, file);
    fclose(file);
    return size ? fingerprint_of(head, size, is_named ? path : NULL) : 0;
}

uint64_t fingerprint_if_piped(const char *path) {
    return fingerprint_of_file(path, false);
}

static int compare_fingerprints(const void *a, const void *b) {
    uint64_t left = *(const uint64_t *)a, right = *(const uint64_t *)b;
    return (left > right) - (left < right);
}

size_t provenance_list(const uint64_t **fingerprints) {
    uint64_t *list = known.data;
    size_t kept = 0;
    if (known_count > sorted_count)
        qsort(list, known_count, sizeof *list, compare_fingerprints);
    for (size_t i = 0; i < known_count; i++)
        if (kept == 0 || list[i] != list[kept - 1])
            list[kept++] = list[i];
    if (kept > MOST_FILES || (kept && *list == ANY_FILE)) {
        *list = ANY_FILE;
        kept = 1;
    }
    *fingerprints = list;
    return known_count = sorted_count = kept;
}

/* The rows of a table may come back to a file again and again, so repeats are dropped as it grows.
 */
bool provenance_add(uint64_t fingerprint) {
    if (known_count > 2 * sorted_count)
        provenance_list(&(const uint64_t *){NULL});
    if (!buffer_reserve(&known, known_count + 1, sizeof fingerprint))
        return false;
    ((uint64_t *)known.data)[known_count++] = fingerprint;
    return true;
}

bool provenance_holds(const char *path) {
    const uint64_t *list;
    size_t count = provenance_list(&list);
    uint64_t named = fingerprint_of_file(path, true), piped = fingerprint_if_piped(path);
    for (size_t i = 0; i < count && named; i++)
        if (list[i] == ANY_FILE || list[i] == named || list[i] == piped)
            return true;
    return false;
}

bool files_are_equal(const char *first, const char *second) {
    FILE *files[2] = {open_regular(first), open_regular(second)};
    bool are_equal = files[0] && files[1];
    for (size_t size = 1; are_equal && size;) {
        char chunks[2][1 << 14];
        size = fread(chunks[0], 1, sizeof *chunks, files[0]);
        are_equal = fread(chunks[1], 1, sizeof *chunks, files[1]) == size &&
                    memcmp(chunks[0], chunks[1], size) == 0 && !ferror(files[0]);
    }
    for (int k = 0; k < 2; k++)
        if (files[k])
            fclose(files[k]);
    return are_equal;
}

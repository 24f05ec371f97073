#include "formats/files/locate.h"

#include "common/cli/provenance.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static bool folder_holds(const char *folder, const char *path) {
    char outer[PATH_MAX], inner[PATH_MAX];
    if (!realpath(folder, outer) || !realpath(path, inner))
        return false;
    size_t length = strcmp(outer, "/") == 0 ? 0 : strlen(outer);
    return strncmp(outer, inner, length) == 0 && (inner[length] == '/' || !inner[length]);
}

static bool are_the_same(const char *first, const char *second) {
    struct stat one, other;
    return stat(first, &one) == 0 && stat(second, &other) == 0 && one.st_size == other.st_size &&
           ((one.st_dev == other.st_dev && one.st_ino == other.st_ino) ||
            files_are_equal(first, second));
}

/* Gives the slash that ends the nearest folder of the table's path to have the file, or NULL. */
static const char *find_near_table(const char *table, const char *name, char path[2 * MAX_PATH]) {
    const char *slash = table + strlen(table);
    while ((slash = memrchr(table, '/', (size_t)(slash - table)))) {
        snprintf(path, (size_t)2 * MAX_PATH, "%.*s/%s", (int)(slash - table), table, name);
        if (access(path, F_OK) == 0)
            break;
    }
    return slash;
}

/* A table under the working directory belongs to its project, as in RELION. Any other brings its
 * own files, unless they were only found in a folder above both. */
static bool brings_its_files(const char *table, const char *slash) {
    char folder[2 * MAX_PATH];
    snprintf(folder, sizeof folder, "%.*s/", (int)(slash - table), table);
    return !folder_holds(".", table) && (!strchr(slash + 1, '/') || !folder_holds(folder, "."));
}

static bool locate_by_custom(const char *table, const char *name, Located *located) {
    char here[2 * MAX_PATH], near[2 * MAX_PATH];
    snprintf(here, sizeof here, "%s%s", *name == '/' ? "" : "./", name);
    const char *slash = *name == '/' ? NULL : find_near_table(table, name, near);
    bool is_here = access(here, F_OK) == 0,
         is_ambiguous = is_here && slash && !are_the_same(here, near),
         takes_near = !is_here || (is_ambiguous && brings_its_files(table, slash));
    if (!is_here && !slash)
        return false;
    snprintf(located->path, sizeof located->path, "%s", takes_near ? near : here);
    snprintf(located->rival, sizeof located->rival, "%s",
             !is_ambiguous ? ""
             : takes_near  ? here
                           : near);
    return true;
}

/* A project that was copied leaves the original of its table behind. */
static bool is_copy_of_project(const char *table, const char *folder) {
    char original[2 * MAX_PATH];
    const char *slash = strrchr(table, '/');
    snprintf(original, sizeof original, "%s/%s", folder, slash ? slash + 1 : table);
    struct stat one, other;
    return stat(table, &one) == 0 && stat(original, &other) == 0 && one.st_ino != other.st_ino &&
           files_are_equal(table, original);
}

bool locate_listed(const char *table, const char *folder, const char *name, Located *located) {
    char recorded[2 * MAX_PATH], whole[PATH_MAX];
    snprintf(recorded, sizeof recorded, "%s/%s", folder, name);
    bool is_recorded = *folder && *name != '/' && access(recorded, F_OK) == 0,
         is_found =
             locate_by_custom(table, name, located) ||
             (!is_recorded && realpath(table, whole) && locate_by_custom(whole, name, located));
    if (!is_recorded ||
        (is_found && (are_the_same(located->path, recorded) || is_copy_of_project(table, folder))))
        return is_found || FAIL("it is neither in the working directory nor beside the table");
    snprintf(located->rival, sizeof located->rival, "%s", is_found ? located->path : "");
    memcpy(located->path, recorded, sizeof recorded);
    return true;
}

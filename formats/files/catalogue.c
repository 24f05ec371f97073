#include "formats/files/catalogue.h"

#include "common/cli/report.h"
#include "common/core/base/text.h"

#include <ctype.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>

/* The index holds each whole name, and each run of last folders alone, with the file and with its
 * stem. A letter before the key says which it is. */
enum { WHOLE = 'w', FOLDERS = 'd', IN_FOLDERS = 'f' };
enum { SEVERAL = -1, NONE = -2 };

/* N@FOLDERS/FILE. The folders end with their slash. */
typedef struct {
    long long number;
    char folders[PATH_MAX], file[PATH_MAX];
} Name;

static Name split_name(const char *text) {
    size_t digits = strspn(text, "0123456789");
    bool is_numbered = digits > 0 && text[digits] == '@';
    const char *path = is_numbered ? text + digits + 1 : text, *slash = strrchr(path, '/'),
               *file = slash ? slash + 1 : path;
    Name name;
    name.number = is_numbered ? strtoll(text, NULL, 10) : 0;
    snprintf(name.folders, sizeof name.folders, "%.*s", (int)(file - path), path);
    snprintf(name.file, sizeof name.file, "%s", file);
    return name;
}

static void drop_extension(char *file) {
    if (text_ends_with(file, ".gz"))
        file[strlen(file) - 3] = '\0';
    char *dot = strrchr(file, '.');
    if (dot)
        *dot = '\0';
}

static const char *fewer_folders(const char *folders) {
    return *folders ? strchr(folders, '/') + 1 : NULL;
}

typedef struct {
    char text[2 * PATH_MAX + 32];
} Key;

static const char *key_of(Key *key, int kind, long long number, const char *folders,
                          const char *file) {
    snprintf(key->text, sizeof key->text, "%c%lld@%s%s", kind, number, folders, file);
    return key->text;
}

static int64_t look_up(const Catalogue *catalogue, const char *key) {
    const json_t *place = json_object_get(catalogue->index, key);
    return place ? json_integer_value(place) : NONE;
}

/* A micrograph that is listed twice is one. */
static bool enter(Catalogue *catalogue, const char *key) {
    int64_t earlier = look_up(catalogue, key);
    bool is_known = earlier >= 0 && strcmp(catalogue_at(catalogue, earlier)->name,
                                           catalogue_at(catalogue, catalogue->last)->name) == 0;
    return is_known || earlier == SEVERAL ||
           json_object_set_new_nocheck(catalogue->index, key,
                                       json_integer(earlier == NONE ? catalogue->last : SEVERAL)) ==
               0 ||
           FAIL("out of memory for the names of the micrographs");
}

static bool index_name(Catalogue *catalogue, const char *text) {
    Key key;
    Name name = split_name(text), stem = name;
    drop_extension(stem.file);
    bool ok = enter(catalogue, key_of(&key, WHOLE, 0, "", text));
    for (const char *folders = name.folders; folders && catalogue->table && ok;
         folders = fewer_folders(folders))
        ok = enter(catalogue, key_of(&key, FOLDERS, 0, folders, "")) &&
             enter(catalogue, key_of(&key, IN_FOLDERS, name.number, folders, name.file)) &&
             enter(catalogue, key_of(&key, IN_FOLDERS, name.number, folders, stem.file));
    return ok;
}

bool catalogue_add(Catalogue *catalogue, const char *name, const Exposure *exposure) {
    Micrograph added = {pool_copy_text(&catalogue->pool, name), *exposure, NULL};
    const char *own = exposure->optics_columns,
               *before =
                   catalogue->count
                       ? catalogue_at(catalogue, catalogue->count - 1)->exposure.optics_columns
                       : NULL;
    added.exposure.optics_columns = !own ? NULL
                                    : before && strcmp(before, own) == 0
                                        ? before
                                        : pool_copy_text(&catalogue->pool, own);
    if (catalogue->pool.failed ||
        !buffer_reserve(&catalogue->list, (size_t)catalogue->count + 1, sizeof(Micrograph)))
        return false;
    catalogue->index = catalogue->index ? catalogue->index : json_object();
    catalogue->last = catalogue->count++;
    ((Micrograph *)catalogue->list.data)[catalogue->last] = added;
    return index_name(catalogue, name);
}

/* It must lie in as many of the name's last folders as any micrograph does. */
static int64_t find_in_folders(const Catalogue *catalogue, const Name *name) {
    Key key;
    const char *folders = name->folders;
    while (*folders && look_up(catalogue, key_of(&key, FOLDERS, 0, folders, "")) == NONE)
        folders = fewer_folders(folders);
    return look_up(catalogue, key_of(&key, IN_FOLDERS, name->number, folders, name->file));
}

static bool are_in_one_folder(const char *first, const char *second) {
    return strcmp(split_name(first).folders, split_name(second).folders) == 0;
}

static bool settle(Catalogue *catalogue, int64_t place, const char *asker) {
    if (place < 0)
        return FAIL("%.300s matches %s in %.300s", asker,
                    place == SEVERAL ? "several micrographs" : "no micrograph", catalogue->table);
    Micrograph *found = (Micrograph *)catalogue->list.data + (catalogue->last = place);
    if (!found->asker)
        return (found->asker = pool_copy_text(&catalogue->pool, asker)) != NULL;
    if (!catalogue->has_warned && strcmp(found->asker, asker) != 0 &&
        !are_in_one_folder(found->asker, asker)) {
        catalogue->has_warned = true;
        warning("the picks of %s and of %s are both cut from %s; if one is of another micrograph, "
                "the table lacks that",
                found->asker, asker, found->name);
    }
    return true;
}

bool catalogue_find(Catalogue *catalogue, const char *name) {
    Key key;
    int64_t place = look_up(catalogue, key_of(&key, WHOLE, 0, "", name));
    if (!catalogue->table && place < 0)
        return catalogue_add(catalogue, name, &(Exposure){0});
    if (place < 0) {
        Name parts = split_name(name);
        place = find_in_folders(catalogue, &parts);
    }
    return settle(catalogue, place, name);
}

/* What the stems of all the files end with. */
static const char *common_ending(Catalogue *catalogue) {
    Name first = split_name(catalogue->file_count ? catalogue->files[0] : "");
    drop_extension(first.file);
    const char *ending = first.file;
    for (int i = 1; i < catalogue->file_count; i++) {
        Name other = split_name(catalogue->files[i]);
        drop_extension(other.file);
        while (!text_ends_with(other.file, ending))
            ending++;
    }
    return pool_copy_text(&catalogue->pool, ending);
}

/* A number after the stem, as in Position_1_2, belongs to another micrograph. */
static bool is_picker_ending(const Catalogue *catalogue, const char *ending) {
    if (!strchr("_.", *ending) || !isalpha((unsigned char)ending[1]))
        return false;
    return (strcasestr(ending, "pick") && !strchr(ending + 1, '_')) ||
           text_ends_with(catalogue->ending, ending);
}

bool catalogue_find_for_coordinates(Catalogue *catalogue, const char *path) {
    if (!catalogue->table)
        return FAIL("the picks do not name their micrograph; give the table of micrographs with "
                    "--micrographs");
    if (!catalogue->ending && !(catalogue->ending = common_ending(catalogue)))
        return false;
    Name name = split_name(path), shorter;
    drop_extension(name.file);
    int64_t place = find_in_folders(catalogue, &name);
    shorter = name;
    for (size_t length = strlen(name.file); place == NONE && length-- > 1;) {
        shorter.file[length] = '\0';
        if (!is_picker_ending(catalogue, name.file + length))
            continue;
        place = find_in_folders(catalogue, &shorter);
        if (place >= 0 && catalogue->file_count == 1 && strchr(name.file + length + 1, '_') &&
            !catalogue_at(catalogue, place)->asker)
            warning("%s is taken for the picks of %s, though its name says more", path,
                    catalogue_at(catalogue, place)->name);
    }
    return settle(catalogue, place, path);
}

void catalogue_free(Catalogue *catalogue) {
    buffer_free(&catalogue->list);
    json_decref(catalogue->index);
    pool_free(&catalogue->pool);
}

#include "filters/driver/parts.h"

#include "common/cli/exit.h"
#include "common/core/base/limits.h"
#include "filters/driver/folder.h"
#include "filters/driver/stages.h"

#include <errno.h>
#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#define PART_LEDGER "files"

const char *part_path(const Parts *parts, int index, const char *name) {
    return text_of("%s/parts/%06d-%s", parts->work, index + 1, name);
}

Words parts_paths(const Parts *parts, const char *name) {
    Words paths = {0};
    for (int index = 0; index < parts->count; index++)
        WORDS_ADD(&paths, part_path(parts, index, name));
    return paths;
}

bool part_has(const Parts *parts, int index, const char *name) {
    return has_stamp(part_path(parts, index, name), parts->at[index].key);
}

const Part *parts_last(const Parts *parts) {
    return parts->count ? &parts->at[parts->count - 1] : &parts->origin;
}

static void enter(json_t *index, uint64_t hash, int place) {
    if (json_object_setn_new_nocheck(index, (const char *)&hash, sizeof hash, json_integer(place)))
        die("out of memory for the names of the files");
}

static void index_files(Parts *parts, int first) {
    for (int place = first; place < parts_last(parts)->files; place++) {
        enter(parts->by_name, parts->files[place].name, place);
        enter(parts->by_content, parts->files[place].content, place);
    }
}

/* A ledger has the number of items, and then three hashes for each file. */
static void take_ledger(Parts *parts, const char *ledger) {
    Part part = *parts_last(parts);
    int first = part.files;
    char *next;
    part.key = hash_of_text(ledger, part.key);
    part.items += (int64_t)(strtoull(ledger, &next, 10) % MAX_COUNT);
    for (char *line = next; next[0] && next[1]; line = next) {
        TakenFile file = {.part = parts->count};
        file.name = strtoull(next, &next, 16);
        file.version = strtoull(next, &next, 16);
        file.content = strtoull(next, &next, 16);
        if (next == line)
            break;
        require(buffer_reserve(&parts->file_room, (size_t)part.files + 1, sizeof file));
        parts->files = parts->file_room.data;
        parts->files[part.files++] = file;
    }
    require(buffer_reserve(&parts->part_room, (size_t)parts->count + 1, sizeof part));
    parts->at = parts->part_room.data;
    parts->at[parts->count++] = part;
    index_files(parts, first);
}

void parts_open(Parts *parts, const char *work, uint64_t key) {
    *parts = (Parts){work, {.key = key}, .by_name = json_object(), .by_content = json_object()};
    if (mkdir(text_of("%s/parts", work), 0777) != 0 && errno != EEXIST)
        die("cannot write to the folder %s: %s", work, strerror(errno));
    int whole = 0;
    for (const char *ledger; *(ledger = read_text(part_path(parts, whole, PART_LEDGER))); whole++) {
        take_ledger(parts, ledger);
        if (!part_has(parts, whole, PART_WHOLE) && !part_has(parts, whole, PART_COPIES)) {
            note("the options have changed since the earlier run, or its files are damaged, so it "
                 "is redone after the first %d files",
                 whole ? parts->at[whole - 1].files : 0);
            break;
        }
    }
    parts_cut(parts, whole);
}

/* The ledger comes last, so that a kill leaves a part that is either whole or unknown. */
void parts_add(Parts *parts, const TakenFile *files, int count, int64_t items, Words names) {
    enum { LINE = 3 * 17 };
    Pool pool = {0};
    char *ledger = POOL_NEW(&pool, char, (size_t)(count + 1) * LINE), *end = ledger;
    require(ledger);
    end += sprintf(end, "%" PRId64 "\n", items);
    for (const TakenFile *file = files; file < files + count; file++)
        end += sprintf(end, "%016" PRIx64 " %016" PRIx64 " %016" PRIx64 "\n", file->name,
                       file->version, file->content);
    take_ledger(parts, ledger);
    for (int i = 0; i < names.count; i++)
        put_stamp(part_path(parts, parts->count - 1, names.at[i]), parts_last(parts)->key,
                  (Words){0});
    write_text(part_path(parts, parts->count - 1, PART_LEDGER), ledger);
    pool_free(&pool);
}

void parts_cut(Parts *parts, int count) {
    static const char *const NAMES[] = {PART_LEDGER, PART_MOVIES, PART_TABLE,
                                        PART_WHOLE,  PART_COARSE, PART_COPIES};
    int end = count;
    while (size_of_file(part_path(parts, end, PART_LEDGER)) >= 0)
        end++;
    for (int index = end; index >= count; index--) {
        remove_folder(part_path(parts, index, PART_ALIGNED));
        for (size_t i = 0; i < sizeof NAMES / sizeof *NAMES; i++) {
            const char *path = part_path(parts, index, NAMES[i]);
            remove_file(stamp_of(path));
            remove_file(path);
            remove_file(log_of(path));
        }
    }
    parts->count = count;
    json_object_clear(parts->by_name);
    json_object_clear(parts->by_content);
    index_files(parts, 0);
}

static const TakenFile *find(const Parts *parts, const json_t *index, uint64_t hash) {
    const json_t *place = json_object_getn(index, (const char *)&hash, sizeof hash);
    return place ? &parts->files[json_integer_value(place)] : NULL;
}

const TakenFile *parts_find_name(const Parts *parts, uint64_t name) {
    return find(parts, parts->by_name, name);
}

const TakenFile *parts_find_content(const Parts *parts, uint64_t content) {
    return find(parts, parts->by_content, content);
}

int parts_under(const Parts *parts, const char *result, uint64_t salt) {
    uint64_t key = stamped_key(result);
    int count = parts->count;
    while (count && (parts->at[count - 1].key ^ salt) != key)
        count--;
    return count && has_stamp(result, key) ? count : 0;
}

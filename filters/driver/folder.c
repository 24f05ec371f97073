#include "filters/driver/folder.h"

#include "common/cli/exit.h"
#include "filters/driver/process.h"
#include "formats/files/output.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>
#define XXH_INLINE_ALL
#include <xxhash.h>

#define MARK ".recover-signal"
enum { OPEN_FOLDERS = 4 };

static const char *temporary;

static int remove_entry(const char *path, const struct stat *status, int kind, struct FTW *walk) {
    (void)status, (void)kind, (void)walk;
    remove(path);
    return 0;
}

void remove_folder(const char *path) {
    nftw(path, remove_entry, OPEN_FOLDERS, FTW_DEPTH | FTW_PHYS);
}

static void leave(void) {
    if (temporary)
        remove_folder(temporary);
    stop_by_its_signal();
}

static const char *make_temporary(void) {
    const char *parent = getenv("TMPDIR");
    temporary =
        mkdtemp((char *)text_of("%s/orbitpipe-XXXXXX", parent && *parent ? parent : "/tmp"));
    if (!temporary)
        die("cannot make a temporary folder (%s); set TMPDIR, or give --work", strerror(errno));
    return temporary;
}

static bool is_empty(const char *path) {
    DIR *folder = opendir(path);
    int count = 0;
    while (folder && readdir(folder))
        count++;
    if (folder)
        closedir(folder);
    return count <= 2;
}

/* The filters inherit the lock, so that none of an earlier run still writes here. A file system
 * that has no locks goes without. */
static const char *take_kept(const char *kept) {
    for (const char *slash = kept; (slash = strchr(slash + 1, '/'));)
        mkdir(text_of("%.*s", (int)(slash - kept), kept), 0777);
    mkdir(kept, 0777);
    const char *mark = text_of("%s/" MARK, kept);
    if (access(mark, F_OK) != 0 && !is_empty(kept))
        die_of_usage("the folder %s holds other files; give --work a new one", kept);
    int lock = access(kept, W_OK) == 0 ? open(mark, O_RDWR | O_CREAT, 0666) : -1;
    if (lock < 0)
        die("cannot write to the folder %s: %s", kept, strerror(errno));
    if (flock(lock, LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) {
        note("waiting for another run to leave %s", kept);
        flock(lock, LOCK_EX);
        stop_if_asked();
    }
    return kept;
}

const char *folder_enter(const char *kept) {
    atexit(leave);
    stops_catch();
    char whole[PATH_MAX];
    if (!realpath(kept ? take_kept(kept) : make_temporary(), whole))
        die("cannot find the folder for the stages: %s", strerror(errno));
    setenv("TMPDIR", whole, true);
    return text_of("%s", whole);
}

void write_text(const char *path, const char *text) {
    Output output;
    require(output_open(&output, path, OUTPUT_TEXT) && output_write(&output, text, strlen(text)) &&
            output_close(&output));
}

const char *read_text(const char *path) {
    FILE *file = fopen(path, "re");
    char *content = NULL;
    size_t room = 0;
    bool has_text = file && getdelim(&content, &room, '\0', file) > 0;
    if (file ? ferror(file) : errno != ENOENT)
        die("cannot read %s: %s", path, strerror(errno));
    const char *text = text_of("%s", has_text ? content : "");
    free(content);
    if (file)
        fclose(file);
    return text;
}

void remove_file(const char *path) {
    if (unlink(path) != 0 && errno != ENOENT)
        die("cannot remove %s: %s", path, strerror(errno));
}

int64_t size_of_file(const char *path) {
    struct stat status;
    return stat(path, &status) == 0 ? status.st_size : -1;
}

uint64_t hash_of_text(const char *text, uint64_t seed) {
    return XXH64(text, strlen(text), seed);
}

bool hash_file(const char *path, uint64_t *hash) {
    FILE *file = fopen(path, "re");
    if (!file)
        return false;
    char chunk[1 << 16];
    *hash = 0;
    for (size_t size; (size = fread(chunk, 1, sizeof chunk, file));)
        *hash = XXH64(chunk, size, *hash);
    bool ok = !ferror(file);
    fclose(file);
    return ok;
}

bool hash_folder(const char *path, uint64_t *hash) {
    DIR *folder = opendir(path);
    if (!folder)
        return false;
    *hash = 0;
    uint64_t own;
    for (const struct dirent *entry; (entry = readdir(folder));)
        if (hash_file(text_of("%s/%s", path, entry->d_name), &own))
            *hash += hash_of_text(entry->d_name, own);
    closedir(folder);
    return true;
}

#include "filters/driver/arrivals.h"

#include "common/cli/exit.h"
#include "common/core/base/text.h"
#include "filters/driver/folder.h"
#include "filters/driver/process.h"

#include <dirent.h>
#include <errno.h>
#include <limits.h>
#include <math.h>
#include <omp.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

/* In seconds. A file is tried once it has been the same for the first. If it is bad, it is given up
 * after the second, or after the third once its list has ended. */
#define STILL_TIME 1.0
#define WRITER_PAUSE 60.0
#define LAST_PAUSE 5.0
/* In seconds, and as a multiple of the time that a look takes, which spares a large folder's
 * server.
 */
#define LEAST_WAIT 0.25
#define WAIT_OVER_LOOK 5.0

void arrivals_open(Arrivals *arrivals, const Request *request) {
    *arrivals = (Arrivals){request->follow, .idle = request->idle > 0 ? request->idle : INFINITY,
                           .changed_at = omp_get_wtime(), .places = json_object()};
    if (!request->follow)
        name_list_open(&arrivals->list, request->files_from);
}

static const char *kept_text(Arrivals *arrivals, const char *first, const char *second) {
    size_t size = strlen(first) + strlen(second) + sizeof "/";
    char *text = POOL_NEW(&arrivals->pool, char, size);
    require(text);
    snprintf(text, size, "%s%s%s", first, *first && !text_ends_with(first, "/") ? "/" : "", second);
    return text;
}

bool arrivals_hold(const Arrivals *arrivals, uint64_t name) {
    return json_object_getn(arrivals->places, (const char *)&name, sizeof name) != NULL;
}

static void add_name(void *context, const char *text) {
    Arrivals *arrivals = context;
    uint64_t name = hash_of_text(text, 0);
    if (arrivals_hold(arrivals, name))
        return;
    require(arrivals->count < INT_MAX || FAIL("there are too many files"));
    require(buffer_reserve(&arrivals->room, (size_t)arrivals->count + 1, sizeof(Arrival)) &&
            (json_object_setn_new_nocheck(arrivals->places, (const char *)&name, sizeof name,
                                          json_true()) == 0 ||
             FAIL("out of memory for the names of the files")));
    arrivals->at = arrivals->room.data;
    arrivals->changed_at = omp_get_wtime();
    /* "-" would stand for standard input. */
    const char *folder = arrivals->folder ? arrivals->folder : strcmp(text, "-") == 0 ? "." : "";
    arrivals->at[arrivals->count++] =
        (Arrival){kept_text(arrivals, folder, text), name, .changed_at = arrivals->changed_at};
}

/* Programs give these names to a file that they will rename when it is whole. */
static int is_lasting(const struct dirent *entry) {
    static const char *const ENDINGS[] = {"~", ".tmp", ".part", ".partial", ".filepart"};
    bool lasts = entry->d_name[0] != '.' && entry->d_type != DT_DIR;
    for (size_t i = 0; i < sizeof ENDINGS / sizeof *ENDINGS; i++)
        lasts &= !text_ends_with(entry->d_name, ENDINGS[i]);
    return lasts;
}

/* A server may be away for a while, so only the first look must succeed. */
static void list_folder(Arrivals *arrivals) {
    static bool is_away;
    struct dirent **entries = NULL;
    int count = scandir(arrivals->folder, &entries, is_lasting, versionsort);
    if (count < 0 && (arrivals->looked_at == 0 || errno == ENOMEM))
        die("cannot read the folder %s: %s", arrivals->folder, strerror(errno));
    if (count < 0 && !is_away)
        warning("cannot read the folder %s for now: %s", arrivals->folder, strerror(errno));
    is_away = count < 0;
    for (int i = 0; i < count; i++) {
        add_name(arrivals, entries[i]->d_name);
        free(entries[i]);
    }
    free(entries);
}

static void look_at(Arrivals *arrivals, Arrival *arrival, double now) {
    struct stat status;
    uint64_t version = 0;
    if (stat(arrival->path, &status) == 0 && S_ISREG(status.st_mode)) {
        char facts[96];
        snprintf(facts, sizeof facts, "%lld %lld %ld", (long long)status.st_size,
                 (long long)status.st_mtim.tv_sec, status.st_mtim.tv_nsec);
        version = hash_of_text(facts, 0) | 1;
    }
    if (version != arrival->version) {
        *arrival = (Arrival){arrival->path, arrival->name,
                             version,       version ? (double)status.st_size : 0,
                             now,           .was_told = arrival->was_told};
        arrivals->changed_at = version ? now : arrivals->changed_at;
    }
    arrival->is_still = now - arrival->changed_at >= STILL_TIME;
}

void arrivals_look(Arrivals *arrivals) {
    double began = omp_get_wtime();
    if (arrivals->folder)
        list_folder(arrivals);
    else
        name_list_read(&arrivals->list, add_name, arrivals);
    arrivals->looked_at = omp_get_wtime();
    if (!arrivals->folder && arrivals_are_named(arrivals))
        name_list_finish(&arrivals->list, add_name, arrivals);
    for (int i = 0; i < arrivals->count; i++)
        look_at(arrivals, &arrivals->at[i], omp_get_wtime());
    arrivals->looking_time = omp_get_wtime() - began;
}

void arrivals_wait(const Arrivals *arrivals) {
    double seconds = fmin(WRITER_PAUSE, fmax(LEAST_WAIT, WAIT_OVER_LOOK * arrivals->looking_time));
    stop_if_asked();
    nanosleep(&(struct timespec){(time_t)seconds, (long)(1e9 * fmod(seconds, 1))}, NULL);
    stop_if_asked();
}

void arrivals_settle(Arrivals *arrivals) {
    arrivals_look(arrivals);
    for (double seen = omp_get_wtime(); arrivals->count && omp_get_wtime() < seen + STILL_TIME;)
        arrivals_wait(arrivals);
}

/* With --idle, a list in a file may still grow. */
bool arrivals_are_named(const Arrivals *arrivals) {
    const NameList *list = &arrivals->list;
    return arrivals->looked_at - arrivals->changed_at >= arrivals->idle ||
           (!arrivals->folder && list->is_at_end && (!list->is_file || isinf(arrivals->idle)));
}

bool arrival_is_abandoned(const Arrivals *arrivals, const Arrival *arrival) {
    double pause = !arrivals_are_named(arrivals) ? WRITER_PAUSE
                   : isinf(arrivals->idle)       ? LAST_PAUSE
                                                 : arrivals->idle;
    return arrival->fault && arrivals->looked_at - arrival->changed_at >= pause;
}

bool arrivals_are_over(const Arrivals *arrivals) {
    bool is_over = arrivals_are_named(arrivals);
    for (const Arrival *own = arrivals->at; own < arrivals->at + arrivals->count && is_over; own++)
        is_over = own->is_handled && (!own->fault || arrival_is_abandoned(arrivals, own));
    return is_over;
}

void arrival_blame(Arrivals *arrivals, Arrival *arrival, const char *fault) {
    size_t length = strlen(arrival->path);
    bool is_named = strncmp(fault, arrival->path, length) == 0 && fault[length] == ':';
    arrival->is_handled = true;
    arrival->fault = kept_text(arrivals, "", is_named ? fault + length + strlen(": ") : fault);
}

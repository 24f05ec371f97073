#include "filters/driver/intake.h"

#include "common/cli/exit.h"
#include "common/cli/paths.h"
#include "filters/driver/disk.h"
#include "filters/driver/folder.h"
#include "filters/driver/load.h"

#include <errno.h>
#include <math.h>
#include <string.h>

/* The noise is surveyed on the first part, so that waits for the first of these and takes up to the
 * second. */
#define LEAST_FIRST_BYTES 0x1p16
#define MOST_FIRST_BYTES 0x1p23

void intake_forget(Growth *growth, int first_part) {
    parts_cut(&growth->parts, first_part);
    growth->shown_parts = growth->tried_parts = 0;
    for (int i = 0; i < growth->arrivals.count; i++) {
        growth->arrivals.at[i].is_handled = false;
        growth->arrivals.at[i].fault = NULL;
    }
}

void intake_forget_unnamed(Growth *growth) {
    const Parts *parts = &growth->parts;
    for (int i = 0; i < parts_last(parts)->files; i++)
        if (!arrivals_hold(&growth->arrivals, parts->files[i].name)) {
            note("the list lacks a file of the earlier run, which is redone from there");
            intake_forget(growth, parts->files[i].part);
        }
}

static bool is_repeat(const Growth *growth, const Load *load, uint64_t content) {
    bool is_known = parts_find_content(&growth->parts, content) != NULL;
    for (int i = 0; i < load->count; i++)
        is_known |= load->files[i].content == content;
    return is_known;
}

/* The gain often lies among the movies. */
static bool is_given(const Request *request, const char *path) {
    Words given = WORDS(request->gain, request->defects);
    bool is_one = false;
    for (int i = 0; i < given.count; i++)
        is_one |= is_same_file(given.at[i], path);
    return is_one;
}

/* A file that was taken may since have been moved away. False if it has changed, which undoes its
 * part. */
static bool consider(Growth *growth, Arrival *arrival, Load *load) {
    const TakenFile *taken = parts_find_name(&growth->parts, arrival->name);
    TakenFile file = {arrival->name, arrival->version, .content = 0};
    arrival->is_handled = true;
    if (is_given(&growth->typed, arrival->path))
        return true;
    if (taken ? !file.version || file.version == taken->version
              : !file.version && growth->request.follow)
        return true;
    if (!file.version) {
        arrival_blame(&growth->arrivals, arrival, "there is no such file");
    } else if (!hash_file(arrival->path, &file.content)) {
        arrival_blame(&growth->arrivals, arrival, strerror(errno));
    } else if (taken && taken->content != file.content) {
        note("%s has changed since it was read, so the run is redone from there", arrival->path);
        intake_forget(growth, taken->part);
        return false;
    } else if (!taken && is_repeat(growth, load, file.content)) {
        arrival_blame(&growth->arrivals, arrival, "it has the same bytes as an earlier file");
    } else if (!taken) {
        claim_input(arrival->path, NULL);
        load->arrivals[load->count] = arrival;
        load->files[load->count++] = file;
        load->bytes += arrival->bytes;
    }
    return true;
}

/* Once, for all the files that are known by then. */
static void tell_disk(const Growth *growth) {
    static bool is_told;
    Words waiting = {0};
    const Arrivals *arrivals = &growth->arrivals;
    for (const Arrival *own = arrivals->at; own < arrivals->at + arrivals->count && !is_told; own++)
        if (own->version && !parts_find_name(&growth->parts, own->name))
            WORDS_ADD(&waiting, own->path);
    double bytes = disk_needed(&growth->request, waiting, true);
    if (bytes == 0)
        return;
    is_told = true;
    require_room(growth->work, bytes);
    note("it needs about %s of temporary disk for the files that have come, which is %s for each",
         text_of_bytes(bytes), text_of_bytes(bytes / waiting.count));
}

bool intake_take(Growth *growth) {
    Arrivals *arrivals = &growth->arrivals;
    Arrival *end = arrivals->at + arrivals->count;
    double budget = 0, ready = 0;
    for (const Arrival *own = arrivals->at; own < end; own++)
        if (parts_find_name(&growth->parts, own->name))
            budget += own->bytes;
        else if (own->is_still && !own->is_handled)
            ready += own->bytes;
    if (!growth->parts.count && ready < LEAST_FIRST_BYTES && !arrivals_are_named(arrivals))
        return false;
    if (ready > 0)
        tell_disk(growth);
    static Load load;
    load = (Load){0};
    bool has_read = false;
    budget = fmax(budget, MOST_FIRST_BYTES);
    for (Arrival *own = arrivals->at; own < end && budget > 0; own++) {
        int before = load.count;
        if (own->is_still && !own->is_handled && !consider(growth, own, &load))
            return true;
        has_read |= load.count > before;
        budget -= load.count > before ? own->bytes : 0;
        if (load.count == PART_FILES || load.bytes > PART_BYTES)
            load_take(growth, &load);
    }
    load_take(growth, &load);
    return has_read;
}

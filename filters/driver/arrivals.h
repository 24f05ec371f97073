/* The files of a folder or of a list, as they come. It looks again and again, and compares no
 * clocks, since a network file system sends no events and keeps its own time. */
#pragma once
#include "filters/driver/name_list.h"
#include "filters/driver/request.h"

#include <jansson.h>
#include <stdint.h>

typedef struct {
    const char *path;
    uint64_t name, version; /* hashes; the second is of its size and time, and 0 if it is absent */
    double bytes;
    double changed_at; /* when this version was first seen */
    bool is_still;     /* it has stayed as it is for a while */
    /* The caller sets these two, and a new version clears them. */
    bool is_handled;
    const char *fault;
    bool was_retried;
    bool was_told; /* of a fault, in any version */
} Arrival;

typedef struct {
    const char *folder; /* or NULL, for the list */
    NameList list;
    double idle; /* in seconds; infinite if it was not given */

    Arrival *at;
    int count;
    double changed_at, looked_at, looking_time;
    json_t *places; /* by name */
    Buffer room;
    Pool pool;
} Arrivals;

/* These end the filter when the folder or the list cannot be read. */
void arrivals_open(Arrivals *arrivals, const Request *request);
void arrivals_look(Arrivals *arrivals);
/* Looks until the files that were there at first are still, unless they change. */
void arrivals_settle(Arrivals *arrivals);
/* Sleeps until it is time to look again. */
void arrivals_wait(const Arrivals *arrivals);

/* By the last look: no more names will come; and no file will be mended or finished either. */
bool arrivals_are_named(const Arrivals *arrivals);
bool arrivals_are_over(const Arrivals *arrivals);
/* Whether a file has had its fault for so long that it is hardly still being written. */
bool arrival_is_abandoned(const Arrivals *arrivals, const Arrival *arrival);
bool arrivals_hold(const Arrivals *arrivals, uint64_t name);
void arrival_blame(Arrivals *arrivals, Arrival *arrival, const char *fault);

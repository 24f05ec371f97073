/* Runs filters as processes, and listens to their events. */
#pragma once
#include "filters/driver/words.h"

/* The filters beside this program come first in PATH. */
void processes_prepare(void);
/* From here on, a signal to stop ends the running filters, and then this one by way of exit(). */
void stops_catch(void);
void stop_if_asked(void);
/* For the end of exit(): dies of the signal that asked for the stop, if one did. */
void stop_by_its_signal(void);

typedef struct {
    const char *title; /* that its progress is shown under, or NULL */
    const char *log;   /* gets its events, but for progress; or NULL */
    bool is_muted;     /* what it says is neither printed nor passed on */
    bool keeps_output;
} Listening;

typedef struct {
    int status;         /* of the first filter that failed, since later ones only follow it */
    bool is_of_machine; /* a lack of memory or of disk, and not a fault of the data */
    bool is_told;       /* the cause has been printed */
    char filter[32], cause[2 * MESSAGE_SIZE];
    char output[MESSAGE_SIZE]; /* its start, if it is kept */
} Ending;

Ending pipeline_try(const Pipeline *pipeline, Listening listening);
/* Ends this filter as the pipeline did, unless that succeeded. */
void require_success(const Ending *ending);
Ending pipeline_run(const Pipeline *pipeline, Listening listening);

/* A run whose files are still coming. */
#pragma once
#include "filters/driver/arrivals.h"
#include "filters/driver/parts.h"
#include "filters/driver/process.h"

typedef struct {
    Request request; /* it is planned once there is a part */
    Request typed;
    const char *work;
    Arrivals arrivals;
    Parts parts;

    bool has_start;  /* one that is confirmed, so that no other is sought */
    int tried_parts; /* in the last search for one */
    int shown_parts; /* that the last result rests on, or the last failure */
    Ending ending;   /* of that attempt */
} Growth;

/* How much temporary disk a run needs. */
#pragma once
#include "filters/driver/request.h"

/* In bytes, from the headers of a few of the files, for a request that has been planned. 0 if they
 * do not tell. `keeps_all` says that every observation stays, whatever the recipe. */
double disk_needed(const Request *request, Words files, bool keeps_all);
/* Ends the filter unless the folder has room for so many more bytes. */
void require_room(const char *work, double bytes);
const char *text_of_bytes(double bytes);

/* Makes a result from all the parts of a growing run. */
#pragma once
#include "filters/driver/growth.h"

/* Finds out whether the folder's start still holds. Parts that were picked with one that does not
 * are forgotten. */
void update_check_start(Growth *growth);
/* Whether a result should be made now. Until there is a start, the data must have grown much. */
bool update_is_due(const Growth *growth, bool is_last);
/* Sets the ending. */
void update_result(Growth *growth, bool is_last);

/* The streams that the result was made from, and the logs of the stages since the parts. */
Words update_copies(const Growth *growth);
Words update_logs(const Growth *growth);

/* A failure travels down the pipe as one line of text in place of the next frame; see orb(5). */
#pragma once
#include "common/core/base/failure.h"

#define RELAY_MARK "# orbitpipe failed "
enum { RELAY_SIZE = 5 * MESSAGE_SIZE };

/* Whether standard output is, or would have been, a stream that has not ended. */
void relay_enable(bool enabled);
/* Takes a line that follows the mark. The failure message then gives its cause. */
void relay_receive(const char *line);
/* Passes on a failure that was received. True when this filter need not print it: the stage that
 * failed, in the same process group, has done so, and the last stage will again. */
bool relay_forward(void);
/* Sends this filter's own failure, unless one was passed on. */
void relay_send(const char *filter_name, const char *message);

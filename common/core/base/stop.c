#include "common/core/base/stop.h"

#include <stdatomic.h>

static atomic_bool requested;

void stop_request(void) {
    requested = true;
}

bool stop_requested(void) {
    return requested;
}

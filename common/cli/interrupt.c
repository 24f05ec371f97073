#include "common/cli/interrupt.h"

#include <signal.h>
#include <stdatomic.h>
#include <stddef.h>

static atomic_bool requested;

static void remember(int signal_number) {
    (void)signal_number;
    requested = true;
}

void interrupt_catch(void) {
    /* A repeated signal must not kill: schedulers send one to the job and one to each process. */
    struct sigaction action = {.sa_handler = remember, .sa_flags = SA_RESTART};
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
}

bool interrupt_requested(void) {
    return requested;
}

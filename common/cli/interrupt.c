#include "common/cli/interrupt.h"

#include <signal.h>

#include <stddef.h>

static void remember(int signal_number) {
    (void)signal_number;
    stop_request();
}

void interrupt_catch(void) {
    /* A repeated signal must not kill: schedulers send one to the job and one to each process. */
    struct sigaction action = {.sa_handler = remember, .sa_flags = SA_RESTART};
    const int signals[] = {SIGINT, SIGTERM};
    for (size_t i = 0; i < sizeof signals / sizeof *signals; i++) {
        struct sigaction old; /* a shell ignores INT for the jobs that it puts in the background */
        if (sigaction(signals[i], NULL, &old) == 0 && old.sa_handler != SIG_IGN)
            sigaction(signals[i], &action, NULL);
    }
}

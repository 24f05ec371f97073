#include "common/cli/threads.h"

#include "common/cli/exit.h"
#include "common/core/base/limits.h"
#include "common/core/base/team.h"

#include <omp.h>
#include <pthread.h>

static void *do_nothing(void *nothing) {
    return nothing;
}

/* OpenMP ends the process in its own words when it cannot, so plain threads try first. Each keeps
 * its stack until it is joined. */
static int threads_possible(int wanted) {
    pthread_t trials[MAX_THREADS];
    int count = 1;
    while (count < wanted && pthread_create(&trials[count], NULL, do_nothing, NULL) == 0)
        count++;
    for (int i = 1; i < count; i++)
        pthread_join(trials[i], NULL);
    return count;
}

int start_threads(int64_t requested) {
    int count = requested ? (int)requested : omp_get_max_threads();
    count = count < MAX_THREADS ? count : MAX_THREADS;
    int possible = threads_possible(count);
    if (possible < count)
        die("only %d of %d threads can start within the limits on memory and processes; give fewer "
            "with --threads",
            possible, count);
    team_set_size(count);
#pragma omp parallel num_threads(count)
    {
#pragma omp barrier
    }
    return count;
}

/* Preloaded into a filter, this adds a line to the file that SERIAL_LOG names: the filter, its CPU
 * seconds, and those outside the loops that threads share. Run it under OMP_THREAD_LIMIT=1, so that
 * no waiting counts. gcc starts each such loop by GOMP_parallel. */
#include <dlfcn.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

typedef void Parallel(void (*work)(void *), void *data, unsigned threads, unsigned flags);
Parallel GOMP_parallel;

static double shared_seconds;

static double cpu_seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

/* A loop within a shared one counts once, and one that asks for a single thread is serial. */
void GOMP_parallel(void (*work)(void *), void *data, unsigned threads, unsigned flags) {
    static Parallel *run;
    if (!run)
        run = (Parallel *)dlsym(RTLD_NEXT, "GOMP_parallel");
    double before = shared_seconds, start = cpu_seconds();
    run(work, data, threads, flags);
    if (threads != 1)
        shared_seconds = before + cpu_seconds() - start;
}

__attribute__((destructor)) static void write_line(void) {
    const char *path = getenv("SERIAL_LOG");
    FILE *log = path ? fopen(path, "a") : NULL;
    double seconds = cpu_seconds();
    if (!log ||
        fprintf(log, "%s %g %g\n", program_invocation_short_name, seconds,
                seconds - shared_seconds) < 0 ||
        fclose(log))
        perror("SERIAL_LOG");
}
